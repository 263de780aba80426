#include "ffmpeg.hpp"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "descriptor.hpp"
#include "text.hpp"

namespace {

// Runs a program, with no shell, between two files. True if it succeeded.
bool run(std::vector<std::string> &words, int input, int output) noexcept {
    std::vector<char *> arguments;
    for (std::string &word : words) arguments.push_back(word.data());
    arguments.push_back(nullptr);

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
    // Otherwise the child would hold viewers' sockets open.
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    pid_t child;
    int status = posix_spawnp(&child, arguments[0], &files, nullptr, arguments.data(), environ);
    if (status == 0 && waitpid(child, &status, 0) != child) status = -1;
    posix_spawn_file_actions_destroy(&files);
    return status == 0;
}

// Only numbers from the ladder go into the command. The input's format is fixed, or ffmpeg would
// follow a playlist that was passed off as a segment. -timelimit ends a process that spins.
std::vector<std::string> command(const reel_rendition &target) {
    const auto bps = static_cast<uint64_t>(target.rate_bps);
    std::ostringstream text;
    text << "ffmpeg -v error -nostdin -xerror -timelimit 120 -filter_threads 1 -copyts"
         << " -threads 1 -f mpegts -i pipe:0 -map 0:v:0 -map 0:a? -c:a copy"
         << " -vf scale=" << target.width << ':' << target.height << " -fps_mode passthrough"
         << " -c:v libx264 -preset veryfast -threads 1 -bf 0"
         << " -b:v " << bps << " -maxrate " << bps << " -bufsize " << bps
         << " -mpegts_copyts 1 -mpegts_flags initial_discontinuity -f mpegts pipe:1";
    return split(text.str(), ' ');
}

} // namespace

std::string Ffmpeg::transcode(const std::string &segment, const reel_rendition &target) {
    // Files in memory have no path, and cannot fill up and block as pipes do.
    const Descriptor input(memfd_create("input", MFD_CLOEXEC), "memfd_create");
    const Descriptor output(memfd_create("output", MFD_CLOEXEC), "memfd_create");
    if (pwrite(input, segment.data(), segment.size(), 0) != static_cast<ssize_t>(segment.size()))
        throw std::runtime_error("no memory for ffmpeg's input");
    auto words = command(target);

    std::unique_lock lock(mutex_);
    turn_.wait(lock, [&] { return running_ < most_; });
    peak_ = std::max(peak_, ++running_);
    lock.unlock();
    const bool succeeded = run(words, input, output);
    lock.lock();
    --running_;
    turn_.notify_one();
    lock.unlock();

    const off_t size = lseek(output, 0, SEEK_END);
    if (!succeeded || size <= 0) throw std::runtime_error("ffmpeg failed");
    std::string made(size, '\0');
    if (pread(output, made.data(), size, 0) != size)
        throw std::runtime_error("cannot read ffmpeg's output");
    return made;
}

unsigned Ffmpeg::peak() const {
    const std::lock_guard lock(mutex_);
    return peak_;
}
