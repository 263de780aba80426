//! Checks a reading against what a video service looks like.

use foldhash::HashSet;

use super::numbering::Size;
use super::secret::may_be_secret;
use super::summary::{Doubt, LogSummary};
use super::url::{Naming, Stream};

const PATTERN: &str = "--url-pattern";

pub(super) fn check(streams: &[Stream], sizes: &[Size], summary: &LogSummary) -> Vec<Doubt> {
    let mut doubts = Vec::new();
    // A doubt is raised if the streams that show the sign have more than this share of the lines.
    let mut raise = |cause, share: f64, sign: &dyn Fn(&Stream, &Size) -> bool, text: &str| {
        let shown = || {
            streams
                .iter()
                .zip(sizes)
                .filter(|(stream, size)| sign(stream, size))
        };
        let lines: u64 = shown().map(|(stream, _)| stream.counts.lines).sum();
        let first = shown()
            .next()
            .filter(|_| lines as f64 > share * summary.used_lines as f64);
        doubts.extend(first.map(|(stream, _)| Doubt {
            cause,
            message: text.replace("URL?", &stream.example.to_string()),
        }));
        first.is_some()
    };
    raise(
        "ranges_without_offsets",
        0.0,
        &|stream, _| stream.naming == Naming::Sizes,
        "Files such as URL? are fetched in byte ranges (206), but the log has no offsets, so ranges \
         were told apart by their sizes. Log the Range header ($http_range), and give --log-format.",
    );

    // Transfers that break off have other sizes too, but are fewer.
    let is_uneven =
        |stream: &Stream| stream.counts.other_size >= 5.max(stream.counts.same_size * 3 / 4);
    let _ = raise(
        "numbers_restart",
        0.1,
        &|stream, _| {
            is_uneven(stream) && 20 * stream.counts.restarts >= stream.counts.lines.min(20)
        },
        &format!(
            "The segment numbers of URL? restart, and one name then has several sizes. New content \
         counts as a hit, so the figures are too good. Give the log of one broadcast, or a {PATTERN} \
         that tells broadcasts apart."
        ),
    ) || raise(
        "several_sizes",
        0.1,
        &|stream, _| is_uneven(stream),
        &format!(
            "Segments of URL? have several sizes under one name, so the figures are too good. \
         Either its numbers restart, or the query or the host picks the rendition or title; if so, \
         log that and name it in {PATTERN}, as in '...?rate={{rendition}}'."
        ),
    );

    let titles = HashSet::from_iter(streams.iter().map(|stream| &stream.title)).len();
    let is_opaque = |stream: &Stream| stream.form.split('/').any(may_be_secret);
    let repeats: u64 = streams
        .iter()
        .map(|s| s.counts.same_size + s.counts.other_size)
        .sum();
    let means = || sizes.iter().map(Size::mean_bytes);
    let largest = means().fold(0.0, f64::max);
    let spread = largest / means().fold(f64::MAX, f64::min);
    let _ = titles >= 10
        && raise(
            "one_segment_titles",
            0.8,
            &|_, size| size.segments == 1,
            &format!(
                "Most titles have one segment each, as URL? has. Either the log is a thin sample, or \
         something that changes with the segment was taken for the title; say which is which with {PATTERN}."
            ),
        )
        || titles >= 3
            && 50 * repeats < summary.used_lines
            && raise(
                "one_viewer_titles",
                0.5,
                &|stream, _| is_opaque(stream),
                &format!(
                    "No two viewers share a segment, and titles have a code in their path, as URL? has. If \
         that is a session or a token, the figures are too poor: write it as * in {PATTERN}. Where \
         each session is transcoded on its own, nothing can be shared."
                ),
            )
        || spread >= 2.5
            && raise(
                "opaque_renditions",
                0.5,
                &|stream, _| {
                    stream.rendition.is_empty()
                        && may_be_secret(stream.title.rsplit('/').next().unwrap_or_default())
                },
                &format!(
                    "URLs such as URL? have an opaque id and no rendition, yet their sizes differ as \
         renditions do. Each id was counted as a title, which misleads plans and transcoding. If the \
         URL does name the title and rendition, give {PATTERN}."
                ),
            );

    // Where clients cannot be told apart, audio is not seen beside video.
    let is_small = |size: &Size| size.mean_bytes() < 110e3 && size.mean_bytes() < largest / 4.0;
    let small = streams.iter().zip(sizes).filter(|(_, size)| is_small(size));
    let is_half =
        20 * small.map(|(stream, _)| stream.counts.lines).sum::<u64>() <= 11 * summary.used_lines;
    raise(
        "may_be_audio",
        0.45,
        &|stream, size| {
            is_half && is_small(size) && size.segments > 4 && !stream.rendition.is_empty()
        },
        "URL? was counted as video, but looks like audio: it is small, and requested as often as all \
         others together. To leave it out, list the others in --renditions.",
    );

    let unused = |reasons: &[&str]| -> u64 {
        let groups = summary
            .left_out
            .iter()
            .filter(|group| reasons.contains(&group.reason));
        groups.map(|group| group.lines).sum()
    };
    let unread = unused(&["malformed", "unmatched", "whole_file"]);
    let lost = unread + unused(&["error", "aborted", "redirect"]);
    if 2 * unread > summary.used_lines || lost > summary.used_lines {
        let (used, group) = (
            summary.used_lines,
            summary.left_out.iter().find(|group| {
                unused(&[group.reason]) * 6 >= lost
                    && !["playlist", "audio", "not_video"].contains(&group.reason)
            }),
        );
        let message = format!(
            "{lost} lines that may be for video are unused, against {used} that are used. Many are {}. \
             --log-format describes other lines, and {PATTERN} other URLs.",
            group.map_or("", |group| &group.description)
        );
        doubts.push(Doubt {
            cause: "lines_unused",
            message,
        });
    }
    doubts
}
