//! An HTML page that needs no other file and no network.

use std::borrow::Borrow;

use hopwatch_metrics::map::Map;

use crate::figure::{COLOURS, Figure, behaviour_group};
use crate::markup::{data_script, escape};
use crate::paths::FlowPath;

const STYLE: &str = include_str!("../assets/page.css");
const SAVE_SCRIPT: &str = include_str!("../assets/save.js");
const MAP_SCRIPT: &str = include_str!("../assets/map.js");
const FLOW_SCRIPT: &str = include_str!("../assets/flow.js");
const PANELS_SCRIPT: &str = include_str!("../assets/panels.js");
const SAVE_BUTTONS: &str =
    "Save as <button data-save=\"svg\">SVG</button> <button data-save=\"csv\">CSV</button>";

/// An HTML page that is built from top to bottom. Its methods escape all text that they are given.
pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub(crate) fn subheading(&mut self, text: &str) {
        self.0 += &format!("<h3>{}</h3>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", escape(text));
    }

    /// Adds a table. Each row comes with a flag that says whether to highlight it.
    pub fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = (bool, Vec<String>)>) {
        let cells = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        };
        self.0 += &format!(
            "<div class=\"wide\"><table>\n<tr>{}</tr>\n",
            cells("th", &mut header.iter().copied())
        );
        for (is_marked, row) in rows {
            self.0 += &format!(
                "<tr{}>{}</tr>\n",
                if is_marked { " class=\"marked\"" } else { "" },
                cells("td", &mut row.iter().map(String::as_str))
            );
        }
        self.0 += "</table></div>\n";
    }

    /// Adds a table whose rows each have a name, a value, and a meaning that may take several lines.
    pub(crate) fn definitions(&mut self, rows: impl IntoIterator<Item = Vec<String>>) {
        self.0 += "<div class=\"definitions\">\n";
        self.table(&["figure", "value", "meaning"], rows.into_iter().map(|row| (false, row)));
        self.0 += "</div>\n";
    }

    /// Adds a row of headline numbers. Each tile is a value and its label.
    pub fn tiles(&mut self, tiles: impl IntoIterator<Item = (String, &'static str)>) {
        let tile = |(value, label): (String, &str)| {
            format!("<div><b>{}</b>{}</div>", escape(&value), escape(label))
        };
        self.0 += &format!(
            "<div class=\"tiles\">{}</div>\n",
            tiles.into_iter().map(tile).collect::<String>()
        );
    }

    /// Adds named figures, each with buttons that save it as `NAME.svg` and `NAME.csv`.
    pub fn figures<N: AsRef<str>>(
        &mut self,
        figures: impl IntoIterator<Item = (N, impl Borrow<Figure>)>,
    ) {
        self.0 += "<div class=\"figures\">\n";
        for (name, figure) in figures {
            let name = escape(name.as_ref());
            let figure = figure.borrow();
            let svg = figure.svg();
            let data = data_script("class=\"csv\"", &figure.csv);
            self.0 += &format!(
                "<figure data-name=\"{name}\">{svg}{data}<figcaption>{SAVE_BUTTONS}</figcaption></figure>\n"
            );
        }
        self.0 += "</div>\n";
    }

    /// Adds the animated map of the network, and below it the hops of the flow that the reader picks.
    pub(crate) fn map(&mut self, map: &Map, flows: &[FlowPath]) {
        let colour = |position| COLOURS[behaviour_group(position) % COLOURS.len()].to_string();
        let colours: Vec<String> = (0..map.behaviours.len()).map(colour).collect();
        let data = [
            data_script("id=\"map-data\"", map),
            data_script("id=\"map-colours\"", &colours),
            data_script("id=\"flow-data\"", &flows),
        ]
        .concat();
        self.0 += &format!(
            "<figure id=\"map\" data-name=\"map\">{data}<div class=\"controls\">\
             <label id=\"flow-choice\">Flow <select id=\"flow\"></select></label>\
             <label id=\"range-choice\"><input type=\"checkbox\" id=\"in-range\"> Show who is in range</label></div>\
             <div class=\"controls\"><button id=\"play\">Play</button>\
             <input type=\"range\" id=\"time\" aria-label=\"Time\"><output id=\"clock\"></output></div>\
             <svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\"></svg><script type=\"application/json\" class=\"csv\"></script>\
             <figcaption>{SAVE_BUTTONS}</figcaption></figure>\n<div id=\"hops\" class=\"wide\"></div>\n\
             <script>\n{FLOW_SCRIPT}{MAP_SCRIPT}</script>\n"
        );
    }

    /// Adds a list of `titles` to pick from, and a panel for each, of which only the picked one is
    /// shown. `content` fills the panel at a position.
    pub(crate) fn panels(
        &mut self,
        label: &str,
        titles: &[String],
        content: impl Fn(&mut Self, usize),
    ) {
        let options: String =
            titles.iter().map(|title| format!("<option>{}</option>", escape(title))).collect();
        self.0 += &format!(
            "<div class=\"panels\"><div class=\"controls\"><label>{} <select>{options}</select></label></div>\n",
            escape(label)
        );
        for position in 0..titles.len() {
            let hidden = if position > 0 { " hidden" } else { "" };
            self.0 += &format!("<div class=\"panel\"{hidden}>\n");
            content(self, position);
            self.0 += "</div>\n";
        }
        self.0 += &format!("</div>\n<script>\n{PANELS_SCRIPT}</script>\n");
    }

    /// Adds a collapsed section with the title `summary`, which holds whatever `content` adds.
    pub fn folded(&mut self, summary: &str, content: impl FnOnce(&mut Self)) {
        self.0 += &format!("<details><summary>{}</summary>\n", escape(summary));
        content(self);
        self.0 += "</details>\n";
    }

    /// Adds preformatted text, which keeps its lines and spaces.
    pub fn verbatim(&mut self, text: &str) {
        self.0 +=
            &format!("<pre>{}</pre>\n", text.lines().map(escape).collect::<Vec<_>>().join("\n"));
    }

    /// Closes the page and returns its HTML.
    pub fn finish(self) -> String {
        format!("{}<script>\n{SAVE_SCRIPT}</script>\n</html>\n", self.0)
    }
}
