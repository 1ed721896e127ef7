// Stands in for the native code below React Native's JavaScript. It reaches only `origin`. It has
// the interface of iOS, the HTTP cache of both systems, and Android's refusal of an unlabelled body.
import { request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";

const BOUNDARY = "native-boundary";
const constants = (values) => ({ getConstants: () => values });
const emitting = { addListener() {}, removeListeners() {} };

/** `emit` sends an event to the app. `files` holds the text at each `file:` URI. */
export function createNativeModules({ origin, emit, files }) {
  const blobs = new Map();
  const requests = new Map();
  const cache = new Map();
  let lastId = 0;
  const bytesOf = ({ blobId, offset, size }) => blobs.get(blobId).subarray(offset, offset + size);

  function encodePart({ headers, string, uri }) {
    const head = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    const content = string ?? files[uri];
    if (content === undefined) throw new Error("Unrecognized FormData part.");
    return `--${BOUNDARY}\r\n${head.join("")}\r\n${content}\r\n`;
  }

  function encodeBody({ string, base64, blob, formData }) {
    if (formData) {
      const text = `${formData.map(encodePart).join("")}--${BOUNDARY}--\r\n`;
      return { bytes: Buffer.from(text), type: `multipart/form-data; boundary=${BOUNDARY}` };
    }
    if (blob) return { bytes: bytesOf(blob), type: blob.type };
    return { bytes: base64 ? Buffer.from(base64, "base64") : Buffer.from(string ?? "") };
  }

  function encodeResponse(bytes, responseType, type) {
    if (responseType !== "blob") return bytes.toString(responseType === "text" ? "utf8" : "base64");
    const blobId = `response-${++lastId}`;
    blobs.set(blobId, bytes);
    return { blobId, offset: 0, size: bytes.length, type };
  }

  async function send(id, { method, url, data, headers: given }) {
    if (!url.startsWith(`${origin}/`)) throw new Error(`Not the test's server: ${url}`);
    const { bytes, type } = encodeBody(data);
    const headers = { ...(type && { "content-type": type }), ...given };
    if (bytes.length && !data.blob && !headers["content-type"]) {
      throw new Error("The body has no content type");
    }
    const response = await new Promise((resolve, reject) => {
      const request = httpRequest(url, { method, headers }, resolve).on("error", reject);
      requests.set(id, request);
      request.end(bytes, () => {
        if (bytes.length) emit("didSendNetworkData", [id, bytes.length, bytes.length]);
      });
    });
    return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
  }

  async function sendOrReuse(id, description) {
    const { method, url, headers } = description;
    if (method !== "GET") return send(id, description);
    if (cache.has(url) && !/no-cache|max-age=0/.test(headers["cache-control"]))
      return cache.get(url);
    const response = await send(id, description);
    if (/max-age=[1-9]/.test(response.headers["cache-control"])) cache.set(url, response);
    return response;
  }

  async function exchange(id, description) {
    const { url, responseType, incrementalUpdates } = description;
    const { status, headers, body } = await sendOrReuse(id, description);
    emit("didReceiveNetworkResponse", [id, status, headers, url]);
    if (incrementalUpdates) emit("didReceiveNetworkDataProgress", [id, body.length, body.length]);
    emit("didReceiveNetworkData", [
      id,
      encodeResponse(body, responseType, headers["content-type"]),
    ]);
  }

  return {
    Networking: {
      ...emitting,
      async sendRequest(description, onCreated) {
        const id = ++lastId;
        onCreated(id);
        const error = await exchange(id, description).catch(String);
        requests.delete(id);
        emit("didCompleteNetworkResponse", [id, error, false]);
      },
      abortRequest: (id) => requests.get(id)?.destroy(),
    },
    BlobModule: {
      ...constants({ BLOB_URI_SCHEME: "blob", BLOB_URI_HOST: null }),
      addNetworkingHandler() {},
      createFromParts(parts, id) {
        const toBytes = ({ type, data }) => (type === "blob" ? bytesOf(data) : Buffer.from(data));
        blobs.set(id, Buffer.concat(parts.map(toBytes)));
      },
      release: (id) => blobs.delete(id),
    },
    FileReaderModule: {
      readAsText: async (blob) => bytesOf(blob).toString(),
      readAsDataURL: async (blob) => `data:${blob.type};base64,${bytesOf(blob).toString("base64")}`,
    },
    AppState: {
      ...emitting,
      ...constants({ initialAppState: "active" }),
      getCurrentAppState: (reply) => reply({ app_state: "active" }),
    },
    RNCNetInfo: { ...emitting, configure() {}, getCurrentState: async () => connection(true) },
    PlatformConstants: constants({}),
  };
}

/** With `isInternetReachable` given, NetInfo makes no request of its own to find out. */
export const connection = (isConnected) => ({
  type: isConnected ? "wifi" : "none",
  isConnected,
  isInternetReachable: isConnected,
  details: null,
});
