# A tier that stores nothing, and sends all requests for a title to the same cache.
# Each cache runs example.vcl.
vcl 4.1;

import directors;
import reelcache;

backend cache1 {
    .host = "127.0.0.1";
    .port = "8081";
}

backend cache2 {
    .host = "127.0.0.1";
    .port = "8082";
}

sub vcl_init {
    new caches = directors.shard();
    caches.add_backend(cache1);
    caches.add_backend(cache2);
    caches.reconfigure();

    # Used only to find the title in a URL.
    new video = reelcache.playhead(
        capacity = 0B,
        pattern = "/vod/{title}/{rendition}/seg{segment}.ts");
}

sub vcl_recv {
    set req.backend_hint = caches.backend(by = KEY, key = caches.key(video.title(req.url)));
    return (pass);
}
