#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: viewer.sh MCFEC
# The page's viewer, in Chromium and from a folder. What it shows is read from screenshots.
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
clip='<img src=x onerror=alert(1)> "é" & '\''ü'\''.mkv'
left=$'\xee\x80\x92' right=$'\xee\x80\x94' home=$'\xee\x80\x91' end=$'\xee\x80\x90'

# browser PATH [JSON]: a WebDriver command, whose value is printed
browser() {
    curl -sS --noproxy '*' --fail-with-body "$url$1" ${2:+--json "$2"} | jq -r .value
}

# page SCRIPT
page() {
    browser /execute/sync "$(jq -n --arg script "$1" '{ $script, args: [] }')"
}

element() {
    browser /element "{\"using\": \"css selector\", \"value\": \"$1\"}" | jq -r '.[]'
}

press() {
    browser /actions "$(jq -n --arg keys "$1" '{ actions: [{ type: "key", id: "keys",
        actions: [$keys | explode[] | [.] | implode | { type: "keyDown", value: . }, { type: "keyUp", value: . }] }] }')" >/dev/null
}

# choose MENU VALUE
choose() {
    browser "/element/$(element "#$1 [value='$2']")/click" '{}' >/dev/null && page 'document.activeElement.blur()' >/dev/null
}

# bars COUNT: whether each of so many columns of the picture is bright
bars() {
    browser "/element/$(element '#picture')/screenshot" | base64 -d |
        ffmpeg -v error -i - -vf "crop=iw:ih/8:0:ih/2,scale=$1:1:flags=area" -pix_fmt gray -f rawvideo - | od -An -tu1 -w1 -v |
        awk '{ printf "%d", ($1 > 128) }'
}

# The numbers of the frames on the left and on the right
frames() {
    local both

    both=$(bars 16) && echo $((2#${both:0:8})) $((2#${both:8}))
}

# soon EXPECTED COMMAND...
soon() {
    for _ in {1..40}; do
        [[ $("${@:2}" | tee seen) != "$1" ]] || return 0
        sleep 0.1
    done
    echo "expected $1, and saw $(cat seen)" && false
}

shows() {
    soon "$1 $1" frames && soon true page "return document.getElementById('position').value.startsWith('Frame $1 ')"
}

start_browser() {
    local options

    chromedriver --port=0 >driver.log 2>&1 &
    driver=$!
    await 'successfully on port' driver.log || return
    url=http://127.0.0.1:$(grep -oP 'successfully on port \K\d+' driver.log)/session
    options=$(jq -n --arg folder "$PWD/browser" --argjson root $((EUID == 0)) '{ capabilities: { alwaysMatch: { "goog:chromeOptions": {
        args: (["headless", "disable-gpu", "disable-background-networking", "disable-component-update", "window-size=1000,900",
            "host-resolver-rules=MAP * ~NOTFOUND", "user-data-dir=" + $folder] + [select($root == 1) | "no-sandbox"]) } } } }')
    url+=/$(browser "" "$options" | jq -r .sessionId)
}

stop_browser() {
    curl -s --noproxy '*' -X DELETE "$url" >/dev/null
    kill "$driver" && wait
}

the_name_stays_text() {
    [[ $(page 'return document.querySelector("h1").textContent') == "Quality test of $clip" ]] &&
        [[ $(page 'return document.querySelectorAll("img[src=x]").length') == 0 ]]
}

steps() {
    choose left-choice source && shows 0 && press "$right$right$right" && shows 3 && press "$left" && shows 2 &&
        press "$end" && shows 199 && press "$right$home$left" && shows 0
}

a_click_on_the_timeline_seeks() {
    browser "/element/$(element '#timeline')/click" '{}' && { shows 100 || shows 99; }
}

a_key_finds_the_next_fade() {
    press "${home}n" && shows "$(awk -F, '$3 == "none" && $8 == 1 { print $1; exit }' out/frames.csv)"
}

plays_in_step() {
    local last=0 moves=0 now

    press "$home " || return
    for _ in {1..60}; do
        read -ra now <<<"$(frames)"
        echo "${now[*]}" && ((now[0] == now[1])) || return
        ((moves += now[0] > last, last = now[0], moves < 4 && last < 150)) || break
    done
    press ' ' && read -r _ last _ < <(page 'return document.getElementById("position").value') && ((moves > 1)) && shows "$last" &&
        soon true page 'const [a, b] = document.querySelectorAll("video"); return a.paused && b.paused && a.currentTime == b.currentTime'
}

# binary NUMBER
binary() {
    for ((bit = 7; bit >= 0; bit--)); do echo -n $(($1 >> bit & 1)); done
}

# At the first fade, the side with no FEC still has the frame before.
wipe_difference_and_zoom() {
    local frame

    frame=$(awk -F, '$3 == "none" && $8 == 1 { print $1; exit }' out/frames.csv)
    choose left-choice none && press "${home}n" && soon "$((frame - 1)) $frame" frames &&
        press 'v]]]]]]]]]]' && soon "$(binary $((frame - 1)))" bars 8 && press '[[[[[[[[[[[[[[[[[[[[' && soon "$(binary "$frame")" bars 8 &&
        press v && soon "$(binary $((frame ^ (frame - 1))))" bars 8 &&
        choose left-choice source && press "v$end+" && soon 00010001 bars 8 && press -
}

fits_a_phone() {
    browser /goog/cdp/execute '{"cmd": "Emulation.setDeviceMetricsOverride", "params": {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": true}}' &&
        browser /refresh '{}' && soon 360 page 'return document.documentElement.scrollWidth' &&
        choose left-choice source && browser "/element/$(element '#forward')/click" '{}' && shows 1
}

# Eight bars give each frame's number in binary.
ffmpeg -v error -f lavfi -i "color=s=128x96:r=25:d=8,geq=lum='16+219*mod(floor(N/pow(2,7-floor(X/16))),2)':cb=128:cr=128" -c:v mjpeg -q 2 "file:$clip"
{ yes 0 | head -300 && yes 1 | head -12 && yes 0 | head -2000; } >fade.txt
check "the page is written" "$mcfec" compare "$clip" --scheme none,rlc --trace fade.txt --bitrate 796.8k --overhead 150 --output out
start_browser
check "the page opens" browser /url "{\"url\": \"file://$PWD/out/index.html\"}"
check "a file's name stays text" the_name_stays_text
check "both sides step together" steps
check "a click on the timeline seeks" a_click_on_the_timeline_seeks
check "a key finds the next fade" a_key_finds_the_next_fade
check "both sides play in step" plays_in_step
check "wipe, difference and zoom" wipe_difference_and_zoom
check "it fits a phone" fits_a_phone
stop_browser
