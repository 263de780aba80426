//! The page and its plain parts. Every method here escapes the text it is given.

use crate::table::printable;

pub struct Page {
    title: String,
    body: String,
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

impl Page {
    /// A page that opens with its finding, and the facts that it rests on.
    pub fn new(command: &str, finding: &str, facts: &[(&str, String)]) -> Self {
        let title = format!("reelcache {command}");
        let mut body = format!(
            "<header><p>{title}</p><h1>{}</h1><dl>",
            escape(&keep_units(finding))
        );
        for (name, value) in facts {
            body += &format!(
                "<div><dt>{}</dt><dd>{}</dd></div>",
                escape(name),
                escape(value)
            );
        }
        body += "</dl></header>\n";
        Self { title, body }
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

    /// The whole page, ending with what was assumed.
    pub fn finish(mut self, notes: &[String]) -> String {
        if !notes.is_empty() {
            self.section("Notes", "");
            let items: String = notes
                .iter()
                .map(|note| format!("<li>{}</li>\n", escape(note)))
                .collect();
            self.body += &format!("<ul class=\"notes\">{items}</ul>\n");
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
