#include "ring.h"

void ring_add(struct ring *ring, ngx_shmtx_t *mutex, const struct request *request) {
    ngx_shmtx_lock(mutex);
    uint64_t added = atomic_load_explicit(&ring->added, memory_order_relaxed);
    if (added - atomic_load_explicit(&ring->taken, memory_order_acquire) < RING_SLOTS) {
        ring->slots[added % RING_SLOTS] = *request;
        atomic_store_explicit(&ring->added, added + 1, memory_order_release);
    } else {
        ring->dropped++;
    }
    ngx_shmtx_unlock(mutex);
}

bool ring_take(struct ring *ring, struct request *request) {
    uint64_t taken = atomic_load_explicit(&ring->taken, memory_order_relaxed);
    if (taken == atomic_load_explicit(&ring->added, memory_order_acquire))
        return false;
    *request = ring->slots[taken % RING_SLOTS];
    atomic_store_explicit(&ring->taken, taken + 1, memory_order_release);
    return true;
}
