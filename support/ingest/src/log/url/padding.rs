//! Leading zeros. `009` and `100` are segments of one stream, but `010` and `10` never are.

use foldhash::{HashMap, HashSet};

use super::Form;
use crate::log::objects::Object;

/// What the numbers of the paths that differ in nothing else have shown.
struct Numbers {
    widths: HashSet<u32>,
    least_unpadded: u64,
    can_be_joined: bool,
}

impl Numbers {
    fn are_one_series(&self) -> bool {
        let fits = |width: &u32| self.least_unpadded >= 10_u64.pow(width - 1);
        self.widths.len() <= 1 && self.widths.iter().all(fits)
    }
}

/// ffmpeg writes the rendition's digit and the segment number as one: `00`, `010`, `110`.
fn split_joined(number: u64, width: u32) -> Option<(u64, u64)> {
    let unit = 10_u64.pow(width.max(number.checked_ilog10().unwrap_or(0) + 1) - 1);
    let segment = number % unit;
    (unit == 10 || (unit > 10 && segment >= unit / 10)).then_some((number / unit, segment))
}

/// Returns one form for each series of numbers, and moves the objects to them.
pub(super) fn regroup(
    forms: Vec<Form>,
    objects: &mut [Object],
    notes: &mut Vec<String>,
) -> Vec<Form> {
    if forms.iter().all(|form| form.width == 0) {
        return forms;
    }
    let (mut places, mut groups) = (HashMap::default(), Vec::new());
    let mut group_of = Vec::with_capacity(forms.len());
    for form in &forms {
        let place = *places
            .entry((&form.before, &form.after))
            .or_insert_with(|| {
                groups.push(Numbers {
                    widths: HashSet::default(),
                    least_unpadded: u64::MAX,
                    can_be_joined: true,
                });
                groups.len() - 1
            });
        groups[place]
            .widths
            .extend((form.width > 0).then_some(form.width));
        group_of.push(place);
    }
    for object in &*objects {
        let width = forms[object.stream as usize].width;
        let numbers = &mut groups[group_of[object.stream as usize]];
        numbers.can_be_joined &= split_joined(object.segment, width).is_some();
        if width == 0 {
            numbers.least_unpadded = numbers.least_unpadded.min(object.segment);
        }
    }
    // Not every title shows it, so the others with the same file name go along.
    let joined_names: HashSet<_> = (forms.iter().zip(&group_of))
        .filter(|&(_, &group)| groups[group].can_be_joined && !groups[group].are_one_series())
        .map(|(form, _)| form.file_name())
        .collect();
    let is_joined: Vec<_> = (forms.iter().zip(&group_of))
        .map(|(form, &group)| {
            groups[group].can_be_joined && joined_names.contains(&form.file_name())
        })
        .collect();
    if !joined_names.is_empty() {
        notes.push(
            "Some file names have a digit before the segment number, as their leading zeros show; \
             in --url-pattern that is {rendition:1}{segment}."
                .into(),
        );
    }

    let (mut ids, mut regrouped) = (HashMap::default(), Vec::new());
    for object in objects {
        let stream = object.stream as usize;
        let (form, group) = (&forms[stream], group_of[stream]);
        let (digit, width) = match split_joined(object.segment, form.width) {
            Some((digit, segment)) if is_joined[stream] => {
                object.segment = segment;
                (Some(digit), 0)
            }
            _ if groups[group].are_one_series() => (None, 0),
            _ => (None, form.width),
        };
        object.stream = *ids.entry((group, digit, width)).or_insert_with(|| {
            let mut form = Form {
                width,
                ..form.clone()
            };
            form.before.extend(digit.map(|digit| digit.to_string()));
            regrouped.push(form);
            regrouped.len() as u32 - 1
        });
    }
    regrouped
}
