// Shows the last two dimensions of a Zarr format 3 array, with a slider for each of the others.
// `?store=URL` names the array. A real viewer would register the codec with a Zarr library; this
// one fetches the chunks itself, so that it needs nothing but bloscpy.js.
import { Blosc2, load } from "./bloscpy.js";

const TYPED_ARRAYS = new Map(
  [
    Int8Array,
    Int16Array,
    Int32Array,
    Uint8Array,
    Uint16Array,
    Uint32Array,
    Float32Array,
    Float64Array,
  ].map(
    (type) => [type.name.replace("Array", "").toLowerCase(), type],
  ),
);
const MOST_PIXELS = 1 << 24;
const MOST_CHUNKS = 1 << 10;
const MOST_CHUNK_ITEMS = 1 << 26;
const [DARK, BRIGHT] = [[8, 29, 88], [255, 255, 217]];

const status = document.querySelector("#status");
const product = (lengths) => lengths.reduce((a, b) => a * b, 1);

/** Undefined if there is no such file. */
async function fetchBytes(url) {
  const response = await fetch(url);
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(`${url} gave HTTP status ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

async function openArray(url) {
  const json = await fetchBytes(`${url}/zarr.json`);
  if (!json) throw new Error(`there is no Zarr format 3 array at ${url}`);
  const meta = JSON.parse(new TextDecoder().decode(json));
  const { shape, data_type: dataType, codecs = [], chunk_key_encoding: keys } = meta;
  const chunks = meta.chunk_grid?.configuration?.chunk_shape;
  const Items = TYPED_ARRAYS.get(dataType);
  const [serializer, compressor] = codecs;
  const isLittleEndian = serializer?.name === "bytes" && serializer.configuration?.endian !== "big";
  if (codecs.length !== 2 || !isLittleEndian || compressor.name !== Blosc2.codecId) {
    throw new Error(
      `this page reads little-endian bytes under ${Blosc2.codecId}, and nothing else`,
    );
  }
  if (!Items) throw new Error(`this page cannot show the data type ${JSON.stringify(dataType)}`);
  const isValid = (lengths) => lengths?.every((length) => Number.isInteger(length) && length > 0);
  if (!isValid(shape) || !isValid(chunks) || shape.length < 2 || chunks.length !== shape.length) {
    throw new Error("this page needs an array with items in two or more dimensions");
  }
  const grid = shape.map((length, axis) => Math.ceil(length / chunks[axis])).slice(-2);
  if (
    product(shape.slice(-2)) > MOST_PIXELS || product(grid) > MOST_CHUNKS ||
    product(chunks) > MOST_CHUNK_ITEMS
  ) {
    throw new Error("the array is too large for this page");
  }

  const codec = Blosc2.fromConfig(compressor.configuration, { dataType, shape: chunks });
  const [prefix, separator] = keys.name === "v2" ? [[], "."] : [["c"], "/"];
  async function readChunk(position) {
    const key = [...prefix, ...position].join(keys.configuration?.separator ?? separator);
    const stored = await fetchBytes(`${url}/${key}`);
    if (!stored) return undefined;
    const items = new Items((await codec.decode(stored)).buffer);
    if (items.length !== product(chunks)) throw new Error(`chunk ${key} has the wrong length`);
    return items;
  }
  return { meta, shape, chunks, grid, readChunk };
}

/** The values at `index` of the leading dimensions, row by row. */
async function readSlice({ meta, shape, chunks, grid, readChunk }, index) {
  const [height, width] = shape.slice(-2);
  const [chunkHeight, chunkWidth] = chunks.slice(-2);
  const leading = index.map((at, axis) => Math.floor(at / chunks[axis]));
  const plane = index.reduce((sum, at, axis) => sum * chunks[axis] + (at % chunks[axis]), 0);
  const values = new Float64Array(height * width).fill(Number(meta.fill_value));
  const copies = Array.from({ length: product(grid) }, async (_, number) => {
    const [row, column] = [Math.floor(number / grid[1]), number % grid[1]];
    const items = await readChunk([...leading, row, column]);
    const [top, left] = [row * chunkHeight, column * chunkWidth];
    for (let y = 0; items && y < Math.min(chunkHeight, height - top); y++) {
      const start = (plane * chunkHeight + y) * chunkWidth;
      const stop = start + Math.min(chunkWidth, width - left);
      values.set(items.subarray(start, stop), (top + y) * width + left);
    }
  });
  await Promise.all(copies);
  return { values, width, height };
}

/** Leaves NaN and infinities transparent. Returns the range of the other values. */
function draw({ values, width, height }) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), Infinity);
  const high = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  const image = new ImageData(width, height);
  values.forEach((value, pixel) => {
    if (!Number.isFinite(value)) return;
    const share = (value - low) / (high - low || 1);
    for (let i = 0; i < 3; i++) image.data[4 * pixel + i] = DARK[i] + share * (BRIGHT[i] - DARK[i]);
    image.data[4 * pixel + 3] = 255;
  });
  const canvas = Object.assign(document.querySelector("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return [low, high];
}

function addSlider(name, length, onChange) {
  const label = document.createElement("label");
  const shown = Object.assign(document.createElement("output"), { value: 0 });
  const slider = Object.assign(document.createElement("input"), {
    type: "range",
    max: length - 1,
    value: 0,
  });
  slider.addEventListener("input", () => {
    shown.value = slider.value;
    onChange();
  });
  label.append(String(name), slider, shown);
  document.querySelector("#sliders").append(label);
  return slider;
}

// Whatever comes from the store or the URL goes into the page as text, never as markup.
function report(state, text) {
  document.body.dataset.state = state;
  status.textContent = text;
}

async function main() {
  const url = new URLSearchParams(location.search).get("store") ?? "ripples.zarr";
  const [build, array] = await Promise.all([load(), openArray(url.replace(/\/$/, ""))]);
  const { meta, shape } = array;
  document.querySelector("h1").textContent = meta.attributes?.title ?? url;
  const sliders = shape
    .slice(0, -2)
    .map((length, axis) => addSlider(meta.dimension_names?.[axis] ?? `axis ${axis}`, length, show));

  let latest = 0;
  async function show() {
    const turn = ++latest; // Slices can arrive out of order; the last one asked for counts.
    document.body.dataset.state = "loading";
    try {
      const slice = await readSlice(array, sliders.map((slider) => slider.valueAsNumber));
      if (turn !== latest) return;
      const range = draw(slice).map((value) => value.toPrecision(4)).join(" to ");
      const summary = `${shape.join(" × ")} ${meta.data_type}, here ${range}.`;
      report("shown", `${summary} Decoded by the ${build} build.`);
    } catch (error) {
      if (turn === latest) report("failed", error.message);
    }
  }
  await show();
}

main().catch((error) => report("failed", error.message));
