/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plays two of the videos in step. Browsers cannot lock one video to another, so each side keeps
 * its latest frames, and only a frame that both have is drawn. No pixel is ever read back, which a
 * page from a folder may not do. */
(function () {
    "use strict";

    const KEPT_FRAMES = 6;
    const DIFFERENCE_DOUBLINGS = 2;
    const DIVIDER_PIXELS = 4;
    const STATE_NAMES = ["", "damaged", "frozen"];
    const STATE_COLOURS = [null, "#e69f00", "#000"];

    const byId = (id) => document.getElementById(id);
    const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

    const data = JSON.parse(byId("viewer-data").textContent);
    const frames = data.fades.length;
    const picture = byId("picture");
    const timeline = byId("timeline");
    const sides = ["left", "right"].map((name) => ({
        name,
        video: byId(name + "-video"),
        kept: new Map(), // canvases, by frame
        shown: null,
        facts: null,
    }));
    const centre = { x: 0.5, y: 0.5 };
    let wanted = 0; // the frame to stand still at
    let shown = 0;
    let isPlaying = false;

    function frameAt(seconds) {
        let low = 0;

        for (let high = frames - 1; low < high;) {
            const middle = Math.ceil((low + high) / 2);

            // The files round their times.
            if (data.times[middle] <= seconds + 0.001) low = middle;
            else high = middle - 1;
        }
        return low;
    }

    /* Drawing */

    function isSideBySide() {
        return byId("view").value === "side";
    }

    function sizeCanvases() {
        const across = isSideBySide() ? 2 : 1;
        const shape = across * data.width / data.height;
        const width = Math.min(byId("stage").clientWidth, 0.6 * window.innerHeight * shape);

        picture.style.width = width + "px";
        picture.width = Math.round(width * window.devicePixelRatio);
        picture.height = Math.round(picture.width / shape);
        timeline.width = Math.round(timeline.clientWidth * window.devicePixelRatio);
        timeline.height = Math.round(timeline.clientHeight * window.devicePixelRatio);
    }

    function drawSide(context, side, x, width) {
        const zoom = Number(byId("zoom").value);
        const edge = 0.5 / zoom;

        centre.x = clamp(centre.x, edge, 1 - edge);
        centre.y = clamp(centre.y, edge, 1 - edge);
        // Blocks are to be seen as they are, and not smoothed away.
        context.imageSmoothingEnabled = width * zoom < 2 * data.width;
        context.drawImage(side.shown, (centre.x - edge) * data.width, (centre.y - edge) * data.height,
            data.width / zoom, data.height / zoom, x, 0, width, picture.height);
    }

    function drawDivider(context, x) {
        context.fillStyle = "#fff";
        context.fillRect(x - DIVIDER_PIXELS / 2, 0, DIVIDER_PIXELS, picture.height);
    }

    const views = {
        side(context) {
            drawSide(context, sides[0], 0, picture.width / 2);
            drawSide(context, sides[1], picture.width / 2, picture.width / 2);
            drawDivider(context, picture.width / 2);
        },
        wipe(context) {
            const x = picture.width * byId("wipe").value / 100;

            drawSide(context, sides[0], 0, picture.width);
            context.beginPath();
            context.rect(x, 0, picture.width, picture.height);
            context.save();
            context.clip();
            drawSide(context, sides[1], 0, picture.width);
            context.restore();
            drawDivider(context, x);
        },
        difference(context) {
            drawSide(context, sides[0], 0, picture.width);
            context.globalCompositeOperation = "difference";
            drawSide(context, sides[1], 0, picture.width);
            context.globalCompositeOperation = "lighter";
            for (let i = 0; i < DIFFERENCE_DOUBLINGS; i++) context.drawImage(picture, 0, 0);
            context.globalCompositeOperation = "source-over";
        },
    };

    function timelineX(frame) {
        return timeline.width * data.times[frame] / data.times[frames];
    }

    function drawRow(context, row, colourOf) {
        const height = timeline.height / 3;

        context.fillStyle = "#eee";
        context.fillRect(0, row * height, timeline.width, height - 2);
        for (let frame = 0; frame < frames; frame++) {
            const colour = colourOf(frame);

            if (!colour) continue;
            context.fillStyle = colour;
            context.fillRect(timelineX(frame), row * height,
                Math.max(timelineX(frame + 1) - timelineX(frame), 1.5), height - 2);
        }
    }

    /* A long video has too many frames to go through for each one that is shown. */
    const rows = document.createElement("canvas");

    function drawRows() {
        const context = rows.getContext("2d");

        rows.width = timeline.width;
        rows.height = timeline.height;
        drawRow(context, 0, (f) => data.fades[f] && `rgba(210, 0, 0, ${0.4 + 0.6 * data.fades[f]})`);
        sides.forEach((side, i) =>
            drawRow(context, i + 1, (f) => side.facts.states && STATE_COLOURS[side.facts.states[f]]));
    }

    function describeScore(facts) {
        if (!facts.states) return "";

        const state = STATE_NAMES[facts.states[shown]];
        const score = facts.psnr[shown] >= 100 ? "same as the source" :
            `${facts.psnr[shown].toFixed(1)} dB, SSIM ${facts.ssim[shown].toFixed(3)}`;
        return state ? `${score}, ${state}` : score;
    }

    function draw() {
        const context = timeline.getContext("2d");
        const position = `Frame ${shown} of 0–${frames - 1}, ${data.times[shown].toFixed(2)} s`;

        if (sides.every((side) => side.shown)) views[byId("view").value](picture.getContext("2d"));
        context.clearRect(0, 0, timeline.width, timeline.height);
        if (rows.width) context.drawImage(rows, 0, 0);
        context.fillStyle = "#0072b2";
        context.fillRect((timelineX(shown) + timelineX(shown + 1)) / 2 - 1.5, 0, 3, timeline.height);
        for (const side of sides) byId(side.name + "-score").value = describeScore(side.facts);
        byId("position").value = position;
        timeline.setAttribute("aria-valuenow", shown);
        timeline.setAttribute("aria-valuetext", position);
    }

    function layOut() {
        byId("wipe").parentElement.hidden = byId("view").value !== "wipe";
        picture.style.touchAction = byId("zoom").value === "1" ? "pan-y" : "none";
        sizeCanvases();
        drawRows();
        draw();
    }

    /* Keeping in step */

    function showIfBothHave(frame) {
        if (!sides.every((side) => side.kept.has(frame))) return;
        for (const side of sides) side.shown = side.kept.get(frame);
        shown = frame;
        draw();
    }

    /* Copies the frame that a side's video is at, over its oldest one that is not on the screen. */
    function keep(side, frame) {
        let canvas = side.kept.get(frame);

        if (!canvas && side.kept.size >= KEPT_FRAMES) {
            const [oldest, spare] = [...side.kept].find((entry) => entry[1] !== side.shown);

            side.kept.delete(oldest);
            canvas = spare;
        }
        canvas = canvas || Object.assign(document.createElement("canvas"),
            { width: data.width, height: data.height });
        canvas.getContext("2d").drawImage(side.video, 0, 0, data.width, data.height);
        side.kept.set(frame, canvas);
        if (isPlaying || frame === wanted) showIfBothHave(frame);
    }

    /* The side that is not heard follows the other, by playing a little faster or slower. */
    function steer() {
        const [leader, follower] = sides[1].video.muted ? sides : [sides[1], sides[0]];
        const lag = leader.video.currentTime - follower.video.currentTime;

        leader.video.playbackRate = 1;
        follower.video.playbackRate = Math.abs(lag) < 0.02 ? 1 : clamp(1 + 2 * lag, 0.5, 2);
    }

    function watchFrames(side) {
        side.video.requestVideoFrameCallback((now, metadata) => {
            if (!side.video.seeking) keep(side, frameAt(metadata.mediaTime));
            if (isPlaying) steer();
            watchFrames(side);
        });
    }

    function goTo(frame) {
        isPlaying = false;
        byId("play").textContent = "Play";
        wanted = clamp(frame, 0, frames - 1);
        for (const side of sides) {
            side.video.pause();
            side.video.currentTime = (data.times[wanted] + data.times[wanted + 1]) / 2;
        }
        showIfBothHave(wanted);
    }

    function current() {
        return isPlaying ? shown : wanted;
    }

    function playOrPause() {
        if (isPlaying) {
            goTo(shown);
            return;
        }
        if (wanted === frames - 1) goTo(0);
        isPlaying = true;
        byId("play").textContent = "Pause";
        // A pause before playing has begun rejects the promise, and a bad file has its own event.
        for (const side of sides) side.video.play().catch(() => {});
    }

    function goToFade(direction) {
        for (let frame = current() + direction; frame >= 0 && frame < frames; frame += direction) {
            if (data.fades[frame] && !data.fades[frame - 1]) {
                goTo(frame);
                return;
            }
        }
    }

    function load(side) {
        side.facts = data.videos.find((video) => video.name === byId(side.name + "-choice").value);
        side.kept.clear();
        side.video.src = `videos/${side.facts.name}.mp4`;
        byId("trouble").hidden = true;
    }

    /* Controls */

    function choose(id, step) {
        const select = byId(id);
        const index = select.selectedIndex + step;

        select.selectedIndex = id === "view" ? index % select.length : clamp(index, 0, select.length - 1);
        layOut();
    }

    function moveWipe(percent) {
        byId("wipe").value = percent;
        draw();
    }

    /* By shares of what is in view */
    function pan(x, y) {
        centre.x += x / byId("zoom").value;
        centre.y += y / byId("zoom").value;
        draw();
    }

    const keys = new Map(Object.entries({
        " ": playOrPause,
        "arrowleft": () => goTo(current() - 1),
        "arrowright": () => goTo(current() + 1),
        "home": () => goTo(0),
        "end": () => goTo(frames - 1),
        "p": () => goToFade(-1),
        "n": () => goToFade(1),
        "v": () => choose("view", 1),
        "+": () => choose("zoom", 1),
        "=": () => choose("zoom", 1),
        "-": () => choose("zoom", -1),
        "[": () => moveWipe(Number(byId("wipe").value) - 5),
        "]": () => moveWipe(Number(byId("wipe").value) + 5),
        "shift arrowleft": () => pan(-0.2, 0),
        "shift arrowright": () => pan(0.2, 0),
        "shift arrowup": () => pan(0, -0.2),
        "shift arrowdown": () => pan(0, 0.2),
    }));

    /* A control keeps its own keys, and the page has them all once the viewer is scrolled away. */
    function onKey(event) {
        const key = event.key.toLowerCase();
        const action = (event.shiftKey && keys.get("shift " + key)) || keys.get(key);
        const isOwn = event.target.matches(key === " " ? "select, button" : "select, input");
        const isAway = !byId("viewer").contains(event.target) &&
            timeline.getBoundingClientRect().bottom < 0;

        if (!action || isAway || event.metaKey || (event.ctrlKey !== event.altKey) ||
            (isOwn && (key === " " || key.length > 1))) return;
        event.preventDefault();
        action();
    }

    function onDrag(canvas, action) {
        let last = null;

        function follow(event) {
            const box = canvas.getBoundingClientRect();
            const now = { x: (event.clientX - box.left) / box.width, y: (event.clientY - box.top) / box.height };

            action(now, last || now);
            last = now;
        }

        canvas.addEventListener("pointerdown", (event) => {
            canvas.setPointerCapture(event.pointerId);
            last = null;
            follow(event);
        });
        canvas.addEventListener("pointermove", (event) => {
            if (canvas.hasPointerCapture(event.pointerId)) follow(event);
        });
    }

    function dragPicture(now, last) {
        if (byId("view").value === "wipe" && byId("zoom").value === "1") moveWipe(100 * now.x);
        else pan((last.x - now.x) * (isSideBySide() ? 2 : 1), last.y - now.y);
    }

    function setUpSide(side) {
        const choice = byId(side.name + "-choice");

        for (const video of data.videos) choice.add(new Option(video.title, video.name));
        choice.value = data[side.name];
        choice.addEventListener("change", () => {
            load(side);
            goTo(current());
            layOut();
        });
        side.video.addEventListener("seeked", () => {
            if (!side.video.seeking && side.video.paused) keep(side, frameAt(side.video.currentTime));
        });
        side.video.addEventListener("ended", () => isPlaying && goTo(frames - 1));
        side.video.addEventListener("error", () => {
            byId("trouble").hidden = false;
            byId("trouble").textContent = `videos/${side.facts.name}.mp4 cannot be played. Keep that ` +
                "folder beside this page. Videos made with --lossless may need Chromium or Chrome.";
        });
        watchFrames(side);
        load(side);
    }

    sides.forEach(setUpSide);
    for (const [id, key] of [["play", " "], ["back", "arrowleft"], ["forward", "arrowright"],
        ["previous-fade", "p"], ["next-fade", "n"]]) byId(id).addEventListener("click", keys.get(key));
    byId("view").addEventListener("change", layOut);
    byId("zoom").addEventListener("change", layOut);
    byId("wipe").addEventListener("input", draw);
    byId("sound").parentElement.hidden = !data.hasSound;
    byId("sound").addEventListener("change", () => sides.forEach((side, i) => {
        side.video.muted = byId("sound").value !== String(i);
    }));
    timeline.setAttribute("aria-valuemax", frames - 1);
    onDrag(timeline, (now) => goTo(frameAt(now.x * data.times[frames])));
    onDrag(picture, dragPicture);
    document.addEventListener("keydown", onKey);
    window.addEventListener("resize", layOut);
    window.addEventListener("load", layOut);
    layOut();
    goTo(0);
})();
