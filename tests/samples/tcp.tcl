#
# nodes: 3, max conn: 1, send rate: 0.0, seed: 1
#
set tcp_(0) [$ns_ create-connection  TCP $node_(1) TCPSink $node_(2) 0]
$tcp_(0) set window_ 8
$tcp_(0) set packetSize_ 600
set ftp_(0) [$tcp_(0) attach-source FTP]
$ftp_(0) set maxpkts_ 50
$ns_ at 2.5 "$ftp_(0) start"
