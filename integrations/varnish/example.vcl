# Varnish with Reelcache deciding which video segments it stores.
# Run: varnishd -F -a 127.0.0.1:8080 -s malloc,1G -f "$PWD/example.vcl"
vcl 4.1;

import reelcache;

backend origin {
    .host = "127.0.0.1";
    .port = "8000";
}

sub vcl_init {
    # Below the storage's size, which must also hold headers, playlists and all other URLs.
    new video = reelcache.playhead(
        capacity = 970MB,
        pattern = "/vod/{title}/{rendition}/seg{segment}.ts");
}

sub vcl_hit {
    video.request();
}

sub vcl_miss {
    video.request();
}

sub vcl_backend_response {
    # Varnish's own rules come first, so that nothing is evicted for a reply that it cannot store.
    call vcl_builtin_backend_response;
    video.admit();
}
