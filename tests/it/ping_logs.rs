//! Logs of ping as people save them: with prefixes, in several runs, and in many languages.

use hopwatch_import::Inspection;
use serde_json::json;

/// Asserts how many packets a log shows as sent and as answered.
#[track_caller]
fn assert_counts(log: impl AsRef<[u8]>, expected: [u32; 2]) {
    let inspection = Inspection::of_bytes("input", log.as_ref(), None);
    let inspection = json!(inspection.unwrap_or_else(|error| panic!("{error}")));
    let details = &inspection["details"];
    let log = String::from_utf8_lossy(log.as_ref());
    assert_eq!(json!([details["sent"], details["received"]]), json!(expected), "{log}");
}

/// A run on Windows in several languages: the header, a reply, a timeout, a router's error, and
/// the closing lines. `@` stands for the address.
const WINDOWS: [[&str; 5]; 11] = [
    [
        "Haciendo ping a @ con 32 bytes de datos:",
        "Respuesta desde @: bytes=32 tiempo<1m TTL=60",
        "Tiempo de espera agotado para esta solicitud.",
        "Respuesta desde @: TTL expirado en tránsito.",
        "Paquetes: enviados = 3, recibidos = 2, perdidos = 1\n(33% perdidos),",
    ],
    [
        "Disparando @ com 32 bytes de dados:",
        "Resposta de @: bytes=32 tempo=4ms TTL=60",
        "Esgotado o tempo limite do pedido.",
        "Resposta de @: Host de destino inacessível.",
        "Pacotes: Enviados = 3, Recebidos = 2, Perdidos = 1 (33% de\nperda),",
    ],
    [
        "Pingen naar @ met 32 bytes aan gegevens:",
        "Antwoord van @: bytes=32 tijd=4 ms TTL=60",
        "Time-out bij opdracht.",
        "Antwoord van @: De doelhost is niet bereikbaar.",
        "Pakketten: verzonden = 3, ontvangen = 2, verloren = 1\n(33% verlies).",
    ],
    [
        "Pinging @ with 32 bytes of data:",
        "Reply from @: bytes=32 time=4ms TTL=60",
        "Request timed out.",
        "Reply from @: TTL expired in transit.",
        "Ping statistics for @:\nPackets: Sent = 3, Received = 2, Lost = 1 (33% loss),\nMinimum = 4ms, Maximum = 4ms, Average = 4ms",
    ],
    [
        "Envoi d'une requête 'Ping' @ avec 32 octets de données :",
        "Réponse de @ : octets=32 temps=4 ms TTL=60",
        "Délai d'attente de la demande dépassé.",
        "Réponse de @ : Durée de vie TTL expirée lors du transit.",
        "Statistiques Ping pour @:\nPaquets : envoyés = 3, reçus = 2, perdus = 1 (perte 33%),",
    ],
    [
        "Esecuzione di Ping @ con 32 byte di dati:",
        "Risposta da @: byte=32 durata<1ms TTL=60",
        "Richiesta scaduta.",
        "Risposta da @: TTL scaduto durante il passaggio.",
        "Statistiche Ping per @:\nPacchetti: Trasmessi = 3, Ricevuti = 2,\nPersi = 1 (33% persi),",
    ],
    [
        "Badanie @ z 32 bajtami danych:",
        "Odpowiedź z @: bajtów=32 czas=4ms TTL=60",
        "Upłynął limit czasu żądania.",
        "Odpowiedź z @: Host docelowy jest nieosiągalny.",
        "Pakiety: Wysłane = 3, Odebrane = 2, Utracone = 1\n(33% straty),",
    ],
    [
        "Обмен пакетами с @ по с 32 байтами данных:",
        "Ответ от @: число байт=32 время=4мс TTL=60",
        "Превышен интервал ожидания для запроса.",
        "Ответ от @: Заданный узел недоступен.",
        "Пакетов: отправлено = 3, получено = 2, потеряно = 1\n(33% потерь)\nМинимальное = 4мсек, Максимальное = 4 мсек, Среднее = 4 мсек",
    ],
    [
        "正在 Ping @ 具有 32 字节的数据:",
        "来自 @ 的回复: 字节=32 时间=4ms TTL=60",
        "请求超时。",
        "来自 @ 的回复: 无法访问目标主机。",
        "@ 的 Ping 统计信息:\n数据包: 已发送 = 3，已接收 = 2，丢失 = 1 (33% 丢失)，",
    ],
    [
        "@ に ping を送信しています 32 バイトのデータ:",
        "@ からの応答: バイト数 =32 時間 =4ms TTL=60",
        "要求がタイムアウトしました。",
        "@ からの応答: 宛先ホストに到達できません。",
        "パケット数: 送信 = 3、受信 = 2、損失 = 1 (33% の損失)、",
    ],
    [
        "Ping @ 32바이트 데이터 사용:",
        "@의 응답: 바이트=32 시간=4ms TTL=60",
        "요청 시간이 만료되었습니다.",
        "@의 응답: 대상 호스트에 연결할 수 없습니다.",
        "패킷: 보냄 = 3, 받음 = 2, 손실 = 1 (33% 손실),",
    ],
];
const PREFIXES: [&str; 4] =
    ["", "01.02.2030 10:00:05 - ", "[1900000000.25] ", "Fri Feb  1 10:05:05 UTC 2030: "];

fn with_prefix(log: &str, prefix: &str) -> String {
    log.lines().map(|line| format!("{prefix}{line}\n")).collect()
}

#[test]
fn windows_is_read_in_any_language_with_any_prefix_and_with_or_without_its_count() {
    for lines in WINDOWS {
        for prefix in PREFIXES {
            for log in [lines.join("\n"), lines[..4].join("\n")] {
                let version_4 = with_prefix(&log.replace('@', "192.0.2.1"), prefix);
                let version_6 = log.replace('@', "2001:db8::1").replace(" TTL=60", "");
                assert_counts(&version_4, [3, 1]);
                assert_counts(version_4.repeat(2), [6, 2]);
                assert_counts(with_prefix(&version_6, prefix), [3, 1]);
            }
        }
    }
}

#[test]
fn a_timeout_in_a_legacy_code_page_is_a_loss() {
    let reply = b"\x8e\xe2\xa2\xa5\xe2 192.0.2.1: \xa1\xa0\xa9\xe2=32 TTL=60\n";
    let in_gbk = b"\xc7\xeb\xc7\xf3\xb3\xac\xca\xb1\xa1\xa3\n";
    let in_cp866 = b"\x8f\xe0\xa5\xa2\xeb\xe8\xa5\xad \xa8\xad\xe2\xa5\xe0\xa2\xa0\xab.\n";
    let in_cp850 = b"Zeit\x81berschreitung der Anforderung.\n";
    assert_counts([&reply[..], in_gbk, in_cp866, in_cp850, reply].concat(), [5, 2]);
}

#[test]
fn iputils_is_read_in_any_language_with_any_prefix() {
    let run = "PING 192.0.2.1 (192.0.2.1) 56(84) Bytes an Daten.\nno answer yet for icmp_seq=1\n\
        64 Bytes von 192.0.2.1: icmp_seq=1 ttl=60 Zeit=1200 ms\nVon 192.0.2.9 icmp_seq=2 Time to live exceeded\n";
    for count in [
        "3 packets transmitted, 1 received, +1 errors, 66.6667% packet loss, time 2003ms",
        "3 Pakete übertragen, 1 empfangen, +1 Fehler, 66,6667% Paketverlust, Zeit 2003ms",
        "送信パケット数 3, 受信パケット数 1, 66.6667% パケット損失, 時間 2003ミリ秒",
    ] {
        for prefix in PREFIXES {
            assert_counts(with_prefix(&format!("{run}{count}"), prefix).repeat(2), [6, 2]);
        }
    }
}

#[test]
fn fping_and_powershell_are_read() {
    let fping = "far : [0], 64 bytes, 4.1 ms (4.1 avg, 0% loss)\nfar : [1], timed out (4.1 avg, 50% loss)\n\
        far : xmt/rcv/%loss = 3/1/66%, min/avg/max = 4.1/4.1/4.1";
    assert_counts(fping, [3, 1]);
    let powershell = "Ping Source Address Latency BufferSize Status\n---- ------\n\
        1 desk 192.0.2.1 4 32 Success\n2 desk * * * TimedOut";
    assert_counts(powershell, [2, 1]);
}
