//! An HTML page that needs no other file and no network.

use crate::figure::Figure;
use crate::markup::escape;

const STYLE: &str = "\
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1180px; margin: 2rem auto; padding: 0 1rem }
p { max-width: 52rem }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd }
.figures { display: flex; flex-wrap: wrap; gap: 1rem 2rem }
figure { margin: 0; max-width: 100% }
figure svg { max-width: 100%; height: auto }
figcaption { font-size: 0.85rem; text-align: center }
table { border-collapse: collapse; font-size: 0.92rem }
th, td { text-align: left; vertical-align: top; padding: 0.4rem 0.7rem; border-bottom: 1px solid #e4e4e4 }
tr.marked { background: #fdf0e6 }
tr.marked td:last-child { font-weight: bold }
td:first-child, td:last-child { white-space: nowrap }";

/// All text that is given to it is escaped.
pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
             <title>{title}</title>\n<style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", escape(text));
    }

    /// A row whose flag is set stands out.
    pub fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = (bool, Vec<String>)>) {
        let cells = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        };
        self.0 += &format!("<table>\n<tr>{}</tr>\n", cells("th", &mut header.iter().copied()));
        for (is_marked, row) in rows {
            self.0 += &format!(
                "<tr{}>{}</tr>\n",
                if is_marked { " class=\"marked\"" } else { "" },
                cells("td", &mut row.iter().map(String::as_str))
            );
        }
        self.0 += "</table>\n";
    }

    /// Each is shown with links to `NAME.svg` and `NAME.csv` beside the page.
    pub fn figures<'a>(&mut self, figures: impl IntoIterator<Item = (&'a str, &'a Figure)>) {
        self.0 += "<div class=\"figures\">\n";
        for (name, figure) in figures {
            let links = ["svg", "csv"]
                .map(|kind| format!("<a href=\"{0}.{kind}\">{0}.{kind}</a>", escape(name)))
                .join(" · ");
            self.0 += &format!("<figure>{}<figcaption>{links}</figcaption></figure>\n", figure.svg);
        }
        self.0 += "</div>\n";
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
