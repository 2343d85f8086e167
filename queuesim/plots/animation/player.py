"""A player in plain HTML, which needs no other file and no network."""

from __future__ import annotations

import base64
import html
import io
import json
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PIL import Image

# Where scripts may not run, the still picture stays and the controls stay hidden.
_PLAYER = """<div class="queuesim-animation" data-interval="{interval}" data-frames="{frames}" \
style="max-width:{width}px">
<img alt="{label}" src="data:image/png;base64,{still}" style="display:block;width:100%">
<div style="display:none;gap:8px;align-items:center;margin-top:4px">
<button type="button" style="min-width:5em">Pause</button>
<input type="range" aria-label="Time" min="0" max="{last}" value="0" style="flex:1;min-width:0">
<select aria-label="Speed"><option value="0.25">&frac14;&times;<option value="0.5">&frac12;&times;\
<option value="1" selected>1&times;<option value="2">2&times;</select>
</div></div>
<script>{script}</script>"""

_SCRIPT = """
document.querySelectorAll(".queuesim-animation[data-frames]").forEach(async (root) => {
  const sources = JSON.parse(root.dataset.frames);
  delete root.dataset.frames;
  const frames = await Promise.all(sources.map((source) => new Promise((loaded) => {
    const image = new Image();
    image.onload = () => loaded(image);
    image.src = "data:image/png;base64," + source;
  })));
  const [still, button, slider, speed] = ["img", "button", "input", "select"].map((tag) => root.querySelector(tag));
  const canvas = Object.assign(document.createElement("canvas"), {width: frames[0].width, height: frames[0].height});
  canvas.style.cssText = still.style.cssText;
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", still.alt);
  still.replaceWith(canvas);
  button.parentNode.style.display = "flex";
  const last = frames.length - 1;
  let shown = -1, timer = null;
  const show = (wanted) => {
    if (wanted < shown) shown = -1;
    while (shown < wanted) canvas.getContext("2d").drawImage(frames[++shown], 0, 0);
    slider.value = shown;
  };
  const pause = () => { clearInterval(timer); timer = null; button.textContent = "Play"; };
  const play = () => {
    pause();
    if (shown === last) show(0);
    button.textContent = "Pause";
    timer = setInterval(() => (shown < last ? show(shown + 1) : pause()), root.dataset.interval / speed.value);
  };
  button.onclick = canvas.onclick = () => (timer ? pause() : play());
  slider.oninput = () => { pause(); show(Number(slider.value)); };
  speed.onchange = () => timer && play();
  show(0);
  matchMedia("(prefers-reduced-motion: reduce)").matches ? pause() : play();
});
"""

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title></head>
<body style="font-family:sans-serif">{player}</body></html>
"""


def player(frames: Sequence[Image.Image], interval: int, title: str) -> str:
    """HTML that plays frames with one palette, `interval` milliseconds apart. It holds only what changes in each."""
    changes = [_encoded(frames[0]), *(_encoded(frame, before) for before, frame in pairwise(frames))]
    return _PLAYER.format(
        interval=interval,
        frames=html.escape(json.dumps(changes)),
        width=frames[0].width,
        label=html.escape(f"Customers moving through {title}"),
        still=_encoded(frames[len(frames) // 2]),
        last=len(frames) - 1,
        script=_SCRIPT,
    )


def page(player: str, title: str) -> str:
    """A whole page around a player."""
    return _PAGE.format(title=html.escape(title), player=player)


def _encoded(frame: Image.Image, before: Image.Image | None = None) -> str:
    """A frame as a PNG file in base 64. It is transparent wherever it is the same as the frame `before`."""
    palette, pixels = frame.getpalette() or [], np.array(frame)
    clear = len(palette) // 3
    if before is not None:
        pixels[pixels == np.asarray(before)] = clear
    image, file = Image.fromarray(pixels), io.BytesIO()
    image.putpalette([*palette, 255, 255, 255])
    image.save(file, "png", transparency=clear)
    return base64.b64encode(file.getvalue()).decode()
