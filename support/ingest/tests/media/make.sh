#!/bin/sh
# Makes the files in this folder: half a second of ffmpeg's test picture and tone.
set -eu
cd "$(dirname "$0")"
ffmpeg -v error -y -f lavfi -i sine=r=8000 -f lavfi -i testsrc=s=32x32:r=24 -map 0 -map 1 -t 0.5 \
    -pix_fmt yuv420p -g 6 -x264-params b-adapt=0:bframes=2 -bsf:v filter_units=remove_types=6 \
    -b:a 8k -bitexact plain.mp4
ffmpeg -v error -y -f lavfi -i color=s=16x16:d=0.04 -f lavfi -i color=s=16x16:r=1/4:d=12 -map 0 -map 1 \
    -c:v:0 mjpeg -bsf:v:1 filter_units=remove_types=6 -x264-params bframes=0 -bitexact slides.mov
remux() {
    ffmpeg -v error -y -i plain.mp4 -map 0 -c copy -bitexact -movflags "$2" "$1.mp4"
}
remux fragmented frag_keyframe+empty_moov+default_base_moof
remux chained frag_keyframe+omit_tfhd_offset
for name in plain fragmented chained; do
    ffprobe -v error -select_streams v:0 -show_entries packet=size,pos,flags -of csv=p=0 \
        "$name.mp4" >"$name.packets"
done
ffprobe -v error -show_packets -of csv plain.mp4 >packets.csv
ffprobe -v error -show_packets -of json=c=1 plain.mp4 >packets.json
ffprobe -v error -show_frames -of csv plain.mp4 >frames.csv
ffprobe -v error -show_packets -show_frames -of csv plain.mp4 >both.csv
ffprobe -v error -show_entries frame=pts_time,pkt_size,pict_type -of compact plain.mp4 >frames.txt
