//! Names the streams of a log, and settles by all of them what one URL leaves in doubt.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::template::{Doubt, MAX_RENDITIONS, Template};
use super::words::shape;
use super::{Form, Stream};
use crate::error::quoted;
use crate::log::objects::{Object, Size};
use crate::log::summary::Reason;

/// From one rendition to the next, segments grow by at least this much on average.
const LEAST_SIZE_STEP: f64 = 1.2;
/// Heights and bit rates lie at least this far apart, as ids seldom do.
const LEAST_NUMBER_STEP: f64 = 1.1;

/// The stream of each form. With renditions `listed`, the user has said what is video.
pub(super) fn name(
    forms: &[Form],
    objects: &[Object],
    listed: &[String],
    notes: &mut Vec<String>,
) -> Vec<Result<Stream, Reason>> {
    let mut templates: Vec<_> = forms.iter().map(Form::template).collect();
    if listed.is_empty() {
        settle_by_size(
            &mut templates,
            &Size::of_streams(objects, forms.len()),
            notes,
        );
    } else {
        for template in &mut templates {
            let is_named = template
                .doubt()
                .is_some_and(|doubt| listed.contains(&doubt.named));
            template.settle_doubt(!is_named || listed.contains(&template.rendition()));
        }
    }
    let mut track_places = HashSet::default();
    if templates.iter().any(Template::has_track_word) {
        let videos = templates.iter().filter(|video| !video.has_track_word());
        track_places.extend(videos.flat_map(Template::track_places));
    }
    let stream = |template: &Template| {
        template.check_video(!listed.is_empty(), |place| track_places.contains(place))?;
        Ok(template.stream())
    };
    templates.iter().map(stream).collect()
}

/// A stream whose doubtful words may name its rendition.
struct Member {
    index: usize,
    doubt: Doubt,
    size: Size,
}

/// The numbers in `/dune/1/` and `/dune/2/` are renditions if the segments differ in size as a
/// ladder's do, and episodes if not. Titles with the same layout of URLs are judged together.
fn settle_by_size(templates: &mut [Template], sizes: &[Size], notes: &mut Vec<String>) {
    let mut layouts: BTreeMap<_, HashMap<String, Vec<Member>>> = BTreeMap::new();
    for (index, template) in templates.iter().enumerate() {
        let Some(doubt) = template.doubt() else {
            continue;
        };
        let top = template.text.split('/').nth(1).filter(|_| doubt.depth > 2);
        let is_large = doubt.number >= MAX_RENDITIONS;
        let layout = (
            top.map(String::from),
            doubt.depth,
            shape(&doubt.label),
            is_large,
        );
        let title = layouts
            .entry(layout)
            .or_default()
            .entry(template.title_path());
        let size = sizes[index];
        title.or_default().push(Member { index, doubt, size });
    }
    // The first stream in the log that was judged each way.
    let mut examples = [None; 2];
    for titles in layouts.values_mut() {
        let votes: Vec<_> = titles.values_mut().map(|title| is_ladder(title)).collect();
        let weight = |wanted| -> u64 {
            let voters = (titles.values().zip(&votes)).filter(|(_, vote)| **vote == Some(wanted));
            voters
                .flat_map(|(title, _)| title)
                .map(|member| member.size.segments)
                .sum()
        };
        let (ayes, noes) = (weight(true), weight(false));
        for (title, vote) in titles.values().zip(&votes) {
            let is_plainly_not = *vote == Some(false) && title.len() > 2;
            for Member { index, doubt, .. } in title {
                let is_rendition = match ayes + noes {
                    0 => doubt.is_likely,
                    _ => ayes > noes && !is_plainly_not,
                };
                templates[*index].settle_doubt(is_rendition);
                let example = &mut examples[usize::from(is_rendition)];
                if vote.is_some() && example.is_none_or(|(first, _)| *index < first) {
                    *example = Some((*index, &doubt.label));
                }
            }
        }
    }
    let readings = ["part of the title", "a rendition"];
    for (example, reading) in examples.into_iter().zip(readings) {
        notes.extend(example.map(|(index, label)| {
            format!(
                "Judging by the sizes of segments, took {} in {} as {reading}; --url-pattern changes that.",
                quoted(label),
                super::shown(templates[index].text.as_bytes())
            )
        }));
    }
}

/// Whether these streams look like the renditions of one title, if there is anything to compare.
fn is_ladder(members: &mut [Member]) -> Option<bool> {
    let distinct = |part: fn(&Doubt) -> &str| {
        HashSet::from_iter(members.iter().map(|member| part(&member.doubt))).len()
    };
    let (labels, names) = (
        distinct(|doubt| &doubt.label),
        distinct(|doubt| &doubt.named),
    );
    if labels < 2 {
        return None;
    }
    members.sort_by(|a, b| a.size.mean_bytes().total_cmp(&b.size.mean_bytes()));
    let count = members.len();
    let spread = members[count - 1].size.mean_bytes() / members[0].size.mean_bytes();
    let is_step = |pair: &[Member]| {
        let [low, high] = [0, 1].map(|at| pair[at].doubt.number);
        low < MAX_RENDITIONS || high as f64 >= LEAST_NUMBER_STEP * low as f64
    };
    let is_unnamed = members.iter().all(|member| member.doubt.named.is_empty());
    Some(
        labels == count
            && (is_unnamed || names == count)
            && count as u64 <= MAX_RENDITIONS
            && spread >= LEAST_SIZE_STEP.powi(count as i32 - 1)
            && members.windows(2).all(is_step),
    )
}
