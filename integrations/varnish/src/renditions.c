#include "renditions.h"

bool renditions_find_key(struct renditions *renditions, const struct segment *segment, bool exists,
                         reel_key *key) {
    unsigned number = 0;
    while (number < renditions->count && renditions->names[number] != segment->rendition)
        number++;
    *key = (reel_key){.title = segment->title, .segment = segment->number, .rendition = number};
    if (number == MAX_RENDITION_NAMES)
        key->title ^= segment->rendition;
    else if (number == renditions->count && exists)
        renditions->names[renditions->count++] = segment->rendition;
    else if (number == renditions->count)
        return false;
    return true;
}
