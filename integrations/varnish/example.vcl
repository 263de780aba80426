# Varnish with Reelcache deciding which video segments it stores.
# Run: varnishd -F -a 127.0.0.1:8080 -s malloc,1G -f "$PWD/example.vcl"
vcl 4.1;

import reelcache;

backend origin {
    .host = "127.0.0.1";
    .port = "8000";
}

sub vcl_init {
    # The capacity is about 95 % of the storage. With shadow = true the module only counts.
    new video = reelcache.playhead(
        capacity = 970MB,
        pattern = "/vod/{title}/{rendition}/seg{segment}.ts",
        shadow = false);

    # ffmpeg's names: DASH, then HLS to stream_%v.m3u8 and to index.m3u8.
    video.add_pattern("/{title}/chunk-stream{rendition}-{segment}.*");
    video.add_pattern("/{title}/stream_{rendition:1}{segment}.ts");
    video.add_pattern("/{title}/stream_{rendition:1}{segment}.m4s");
    video.add_pattern("/{title}/index{segment}.ts");
    video.add_pattern("/{title}/index{segment}.m4s");
    # Any other name that ends in a number.
    video.add_pattern("/vod/{title}/{rendition}{segment:+}.ts");
    video.add_pattern("/vod/{title}/{rendition}{segment:+}.m4s");
}

sub vcl_hit {
    video.request();
}

sub vcl_miss {
    video.request();
}

sub vcl_backend_response {
    # Where the origin names no lifetime, Varnish would drop each segment after two minutes.
    # Shorten this if a restarted live stream uses its old names again.
    if (beresp.status == 200 && video.matches(bereq.url) &&
        !beresp.http.Expires && beresp.http.Cache-Control !~ "(?i)max-?age") {
        set beresp.ttl = 30d;
    }
    # Varnish's own rules come first, so that nothing is evicted for a reply that it cannot store.
    call vcl_builtin_backend_response;
    video.admit();
}
