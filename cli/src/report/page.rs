//! The page and its plain parts. Every method here escapes the text it is given.

use super::opening::{Opening, today};
use crate::table::printable;

pub struct Page {
    title: String,
    body: String,
    /// The notes that the opening has shown already.
    assumptions: Vec<String>,
}

/// Text that is safe between tags and in a quoted attribute.
pub fn escape(text: &str) -> String {
    let pairs = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
    ];
    (pairs.iter()).fold(printable(text), |text, (raw, entity)| {
        text.replace(*raw, entity)
    })
}

/// Stops a line from breaking between a number and its unit.
fn keep_units(text: &str) -> String {
    let mut kept = String::new();
    for c in text.chars() {
        let follows_number = kept.ends_with(|last: char| last.is_ascii_digit());
        kept.push(if c == ' ' && follows_number {
            '\u{a0}'
        } else {
            c
        });
    }
    kept
}

fn list(items: &[impl AsRef<str>]) -> String {
    let items = items
        .iter()
        .map(|item| format!("<li>{}</li>\n", escape(item.as_ref())));
    format!("<ul class=\"notes\">{}</ul>\n", items.collect::<String>())
}

/// A box with a heading, or nothing if there are no items.
fn aside(class: &str, heading: &str, items: &[String]) -> String {
    match items {
        [] => String::new(),
        _ => format!(
            "<aside class=\"{class}\"><strong>{heading}</strong>{}</aside>\n",
            list(items)
        ),
    }
}

impl Page {
    pub fn new(opening: Opening) -> Self {
        let (command, input) = (opening.command, escape(&opening.input));
        let mut body = format!(
            "<header><p>Made by reelcache {command} on {} from <bdi>{input}</bdi></p>\n",
            today()
        );
        body += &aside("doubts", "The input may have been misread", &opening.doubts);
        body += &format!("<h1>{}</h1>\n", escape(&keep_units(&opening.finding)));
        if !opening.comparison.is_empty() {
            let text = keep_units(&opening.comparison.join(" "));
            body += &format!("<p class=\"comparison\">{}</p>\n", escape(&text));
        }
        body += &aside("assumptions", "What this rests on", &opening.assumptions);
        body += "<dl>";
        for (name, value) in &opening.facts {
            body += &format!(
                "<div><dt>{}</dt><dd>{}</dd></div>",
                escape(name),
                escape(value)
            );
        }
        body += "</dl></header>\n";
        Self {
            title: format!("reelcache {command}: {input}"),
            body,
            assumptions: opening.assumptions,
        }
    }

    pub fn section(&mut self, heading: &str, explanation: &str) {
        self.body += &format!("<h2>{}</h2>\n", escape(heading));
        if !explanation.is_empty() {
            self.body += &format!("<p>{}</p>\n", escape(explanation));
        }
    }

    /// Adds markup that has done its own escaping.
    pub(super) fn markup(&mut self, html: &str) {
        self.body += html;
    }

    /// A table whose first column names the row, and whose others are numbers.
    pub fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Row>) {
        self.body += "<div class=\"scroll\"><table><thead><tr>";
        for name in header {
            self.body += &format!("<th scope=\"col\">{}</th>", escape(name));
        }
        self.body += "</tr></thead><tbody>\n";
        for row in rows {
            self.body += if row.chosen {
                "<tr class=\"chosen\">"
            } else {
                "<tr>"
            };
            let (name, detail) = (escape(&row.name), escape(&row.detail));
            self.body += &format!("<th scope=\"row\">{name}<small>{detail}</small></th>");
            for cell in &row.cells {
                self.body += &format!("<td>{}</td>", escape(cell));
            }
            self.body += "</tr>\n";
        }
        self.body += "</tbody></table></div>\n";
    }

    /// The whole page, ending with the remaining notes.
    pub fn finish(mut self, notes: &[String]) -> String {
        let notes: Vec<_> = notes
            .iter()
            .filter(|note| !self.assumptions.contains(note))
            .collect();
        if !notes.is_empty() {
            self.section("Notes", "");
            self.body += &list(&notes);
        }
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{}</title>\n<style>\n{}</style>\n</head>\n<body>\n<main>\n{}</main>\n</body>\n</html>\n",
            self.title,
            include_str!("style.css"),
            self.body
        )
    }
}

pub struct Row {
    pub name: String,
    /// Small print under the name.
    pub detail: String,
    pub cells: Vec<String>,
    pub chosen: bool,
}
