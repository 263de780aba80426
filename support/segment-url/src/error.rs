//! Why a text is not a pattern.

/// Why a text is not a pattern. The message is written to follow the pattern, as in
/// `"/{title}{segment}" needs some text between its placeholders`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A brace has no partner, or a placeholder is unknown. It holds the text from that brace on.
    #[error(
        "has braces other than {{title}}, {{rendition}}, {{segment}} and {{part}}, \
         or a form of them such as {{rendition:1}} or {{segment:05}}, at {0:?}"
    )]
    Braces(String),
    /// Nothing says where one placeholder ends and the next begins.
    #[error(
        "needs some text between its placeholders, or a width as in {{rendition:1}}{{segment}}, \
         or {{segment:+}} for all the digits"
    )]
    Adjacent,
    /// It lacks a placeholder that is required. It holds the names of all that are.
    #[error("needs {0}, as in /vod/{{title}}/{{rendition}}/seg{{segment}}.ts")]
    Missing(String),
    /// The path, or one item of the query, has more than 32 texts and placeholders, or more than 8
    /// items hold fields.
    #[error("has too many placeholders")]
    TooLong,
}
