//! Aligned text for a terminal.

use std::io::{self, Write};

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

pub struct Table {
    aligns: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(columns: &[(&str, Align)]) -> Self {
        let header = columns.iter().map(|column| column.0.to_owned()).collect();
        Self {
            aligns: columns.iter().map(|column| column.1).collect(),
            rows: vec![header],
        }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows
            .push(cells.into_iter().map(|cell| printable(&cell)).collect());
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.aligns.len()).map(width).collect();
        for row in &self.rows {
            let cells =
                row.iter().zip(&self.aligns).zip(&widths).map(
                    |((cell, align), &width)| match align {
                        Align::Left => format!("{cell:<width$}"),
                        Align::Right => format!("{cell:>width$}"),
                    },
                );
            writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// Lists the signs that the input was misread, above a table.
pub fn write_doubts(out: &mut impl Write, doubts: &[String]) -> io::Result<()> {
    (doubts.iter()).try_for_each(|doubt| writeln!(out, "Doubt: {}\n", printable(doubt)))
}

/// Lists what was assumed or skipped, below a table.
pub fn write_notes(out: &mut impl Write, notes: &[String]) -> io::Result<()> {
    if !notes.is_empty() {
        writeln!(out)?;
    }
    notes
        .iter()
        .try_for_each(|note| writeln!(out, "Note: {}", printable(note)))
}

/// Escapes control characters, so that text from a user's file cannot drive the terminal.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}
