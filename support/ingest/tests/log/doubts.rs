//! Logs that cannot be read rightly say so, with the cause and a flag.

use super::service::{COMBINED, Fetch, Service, found, log, truth};
use super::*;

fn causes(text: &str) -> Vec<&'static str> {
    let doubts = read(text).1.doubts;
    assert!(doubts.iter().all(|doubt| doubt.message.contains("--")));
    doubts.iter().map(|doubt| doubt.cause).collect()
}

fn causes_of(fetches: &[Fetch]) -> Vec<&'static str> {
    causes(&log(fetches, COMBINED, 200))
}

#[test]
fn ranges_with_no_offsets_are_told_apart_by_size() {
    let fetches = Service::on_demand(1).play("/movies/<title>_<kbps>.mp4", "");
    let text = log(&fetches, COMBINED, 206);
    assert_eq!(found(&read(&text).0), truth(&fetches));
    assert_eq!(causes(&text), ["ranges_without_offsets"]);
}

#[test]
fn a_rendition_that_is_not_in_the_url_gives_several_sizes() {
    let fetches = Service::on_demand(2).play("/vod/<title>/<n>.ts", "");
    assert_eq!(causes_of(&fetches), ["several_sizes"]);
}

#[test]
fn numbers_that_restart_are_noticed() {
    let mut fetches = Service {
        seed: 3,
        is_live: true,
    }
    .play("/live/<title>/<index>-N.ts", "");
    for fetch in &mut fetches {
        fetch.url = fetch
            .url
            .replace('N', &(fetch.object.unwrap().2 % 13).to_string());
    }
    assert_eq!(causes_of(&fetches), ["numbers_restart"]);
}

#[test]
fn ids_that_hide_the_title_are_noticed() {
    let fetches = Service::on_demand(4).play("/v1/chunk/<file>/<n>.ts", "");
    assert_eq!(causes_of(&fetches), ["opaque_renditions"]);

    // Each session is transcoded on its own.
    let mut fetches = Service::on_demand(5).play("/session/<token>/0/<n>.m4s", "");
    for fetch in &mut fetches {
        fetch.bytes += 20_000 * fetch.client;
    }
    assert_eq!(causes_of(&fetches), ["one_viewer_titles"]);
}

#[test]
fn titles_of_one_segment_and_unused_lines_are_noticed() {
    let service = Service::on_demand(6);
    let hashed = service.play("/vod/<hash>/seg1.ts", "");
    assert_eq!(causes_of(&hashed), ["one_segment_titles"]);

    let sound = log(
        &service.play("/vod/<title>/<height>p/<n>.ts", ""),
        COMBINED,
        200,
    );
    assert_eq!(causes(&sound), [""; 0]);
    let other = log(&hashed, "$msec;$uri", 200);
    assert_eq!(causes(&(sound + &other)), ["lines_unused"]);
}
