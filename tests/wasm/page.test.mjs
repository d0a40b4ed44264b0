// The example page in headless Chromium, served from the loopback address. Chromium is driven over
// a pipe, by its DevTools protocol. Set SCREENSHOT to a file name to see the page.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { after, test } from "node:test";

import { bytesNamed, CASES, cases, OUTPUT } from "./support.mjs";

const FOLDERS = [OUTPUT, new URL("../../examples/browser/", import.meta.url), CASES];
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
const MARKUP = "<img src=x><b>bold</b>";
const [HEIGHT, WIDTH] = [360, 600];

// Files that take the place of those in the folders; null stands for a missing one.
const replaced = new Map();
const server = createServer((request, response) => {
  const path = new URL(request.url, "http://127.0.0.1").pathname;
  const file = FOLDERS.map((folder) => new URL(`.${path}`, folder)).find(existsSync);
  const body = replaced.has(path) ? replaced.get(path) : file && readFileSync(file);
  const type = TYPES[extname(path)] ?? "application/octet-stream";
  response.writeHead(body ? 200 : 404, { "content-type": type, "cache-control": "no-store" });
  response.end(body);
});
await once(server.listen(0, "127.0.0.1"), "listening");

const profile = mkdtempSync(join(tmpdir(), "bloscpy-chromium-"));
const chromium = spawn(
  process.env.CHROMIUM ?? "chromium",
  [
    ...["--headless", "--disable-gpu", "--remote-debugging-pipe", `--user-data-dir=${profile}`],
    // It must talk to our server and to nobody else.
    ...["--disable-background-networking", "--disable-component-update", "--disable-sync"],
    ...["--no-first-run", "--no-pings", "--no-proxy-server", "--disable-extensions"],
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    // It does not start as root otherwise.
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
    "about:blank",
  ],
  { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] },
);
const exited = once(chromium, "exit");

// Messages are JSON, each ended by a zero byte. An answer is emitted under its request's id.
let unread = "";
let lastId = 0;
chromium.stdio[4].setEncoding("utf8").on("data", (text) => {
  const messages = (unread + text).split("\0");
  unread = messages.pop();
  for (const message of messages.map(JSON.parse)) {
    chromium.emit(`${message.id ?? message.method}`, message);
  }
});

async function send(method, params, sessionId) {
  chromium.stdio[3].write(`${JSON.stringify({ id: ++lastId, method, params, sessionId })}\0`);
  const [{ result, error }] = await once(chromium, `${lastId}`, {
    signal: AbortSignal.timeout(60_000),
  });
  assert.ifError(error);
  return result;
}

after(async () => {
  await send("Browser.close").catch(() => chromium.kill());
  await exited;
  server.close();
  rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
});

const { targetId } = await send("Target.createTarget", { url: "about:blank" });
const { sessionId } = await send("Target.attachToTarget", { targetId, flatten: true });
await send("Page.enable", {}, sessionId);

/** Runs a function in the page. */
async function inPage(action, ...values) {
  const expression = `(${action})(...${JSON.stringify(values)})`;
  const params = { expression, awaitPromise: true, returnByValue: true };
  const { result, exceptionDetails } = await send("Runtime.evaluate", params, sessionId);
  assert.ifError(exceptionDetails?.exception.description);
  return result.value;
}

function settledPage() {
  return inPage(async () => {
    while (document.body.dataset.state === "loading") await new Promise((go) => setTimeout(go, 20));
    const [title, status] = ["h1", "#status"].map((name) =>
      document.querySelector(name).textContent
    );
    const hasMarkup = Boolean(document.querySelector("img, b"));
    return { state: document.body.dataset.state, title, status, hasMarkup };
  });
}

async function open(query = "", files = {}) {
  replaced.clear();
  for (const [path, body] of Object.entries(files)) replaced.set(path, body);
  const loaded = once(chromium, "Page.loadEventFired");
  const url = `http://127.0.0.1:${server.address().port}/index.html${query}`;
  await send("Page.navigate", { url }, sessionId);
  await loaded;
  return settledPage();
}

/** Compares the canvas with the formula of write_store.py, worked out here afresh. */
async function assertRipples(time) {
  const encoded = await inPage(
    (width, height) => {
      const { data } = document.querySelector("canvas").getContext("2d").getImageData(
        0,
        0,
        width,
        height,
      );
      return btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join(""));
    },
    WIDTH,
    HEIGHT,
  );
  const pixels = Buffer.from(encoded, "base64");
  const ripple = (r) => Math.sin(r / 7 - (time * Math.PI) / 12) / Math.sqrt(1 + r / 40);
  const values = Float64Array.from({ length: WIDTH * HEIGHT }, (_, pixel) => {
    const [y, x] = [Math.floor(pixel / WIDTH), pixel % WIDTH];
    return ripple(Math.hypot(y - 130, x - 210)) + ripple(Math.hypot(y - 220, x - 400));
  });
  const sorted = values.slice().sort();
  const wrong = values.filter((value, pixel) => {
    const share = (value - sorted[0]) / (sorted.at(-1) - sorted[0]);
    const colour = [8 + 247 * share, 29 + 226 * share, 88 + 129 * share, 255];
    return colour.some((part, i) => !(Math.abs(pixels[4 * pixel + i] - part) < 1));
  });
  assert.equal(wrong.length, 0);
}

test("the page shows the slice that its slider picks", async () => {
  const { state, title, status } = await open();
  assert.deepEqual([state, title], ["shown", "Ripples from two sources"], status);
  assert.match(status, /^24 × 360 × 600 float32.* simd128 build/);
  await assertRipples(0);
  await inPage(() => {
    const slider = Object.assign(document.querySelector("input"), { value: 7 });
    slider.dispatchEvent(new Event("input"));
  });
  await settledPage();
  await assertRipples(7);
  if (process.env.SCREENSHOT) {
    const { data } = await send(
      "Page.captureScreenshot",
      { captureBeyondViewport: true },
      sessionId,
    );
    writeFileSync(process.env.SCREENSHOT, data, "base64");
  }
});

test("both builds run in a worker", async () => {
  const { data, options, chunk } = cases.chunk.find(({ options }) => options.clevel === 5);
  const worker = `
    import { compress, load } from "./bloscpy.js";
    onmessage = async ({ data: build }) => {
      const bytes = await (await fetch("${data}")).arrayBuffer();
      postMessage([await load(build), [...(await compress(bytes, ${JSON.stringify(options)}))]]);
    };`;
  await open("", { "/worker.js": worker });
  for (const build of ["plain", "simd128"]) {
    const answer = await inPage((build) => {
      const worker = new Worker("worker.js", { type: "module" });
      worker.postMessage(build);
      return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
    }, build);
    assert.deepEqual(answer, [build, [...bytesNamed(chunk)]]);
  }
});

test("text from the store or the URL stays text", async () => {
  const metadata = JSON.parse(readFileSync(new URL("ripples.zarr/zarr.json", CASES)));
  const marked = {
    ...metadata,
    attributes: { title: MARKUP },
    dimension_names: [MARKUP, "y", "x"],
  };
  const fromStore = await open("", { "/ripples.zarr/zarr.json": JSON.stringify(marked) });
  assert.deepEqual([fromStore.state, fromStore.title, fromStore.hasMarkup], [
    "shown",
    MARKUP,
    false,
  ]);
  const fromUrl = await open(`?store=${encodeURIComponent(MARKUP)}`);
  assert.deepEqual([fromUrl.state, fromUrl.hasMarkup], ["failed", false]);
  assert.ok(fromUrl.status.includes(MARKUP));
});

test("the page says what went wrong", async () => {
  const chunk = readFileSync(new URL("ripples.zarr/c/0/0/0", CASES));
  const damaged = await open("", { "/ripples.zarr/c/0/0/0": chunk.fill(0xff, 200) });
  assert.equal(damaged.state, "failed");
  assert.match(damaged.status, /block/);
  const { status } = await open("", { "/bloscpy-simd128.wasm": null });
  assert.match(status, /cannot load .*bloscpy-simd128.wasm: HTTP status 404/);
});
