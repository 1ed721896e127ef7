// Stands in for the iOS code below React Native's JavaScript. It reaches only `origin`.
import { request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";

const BOUNDARY = "native-boundary";
const constants = (values) => ({ getConstants: () => values });
const emitting = { addListener() {}, removeListeners() {} };

/** `emit` sends an event to the app. `files` holds the text at each `file:` URI. */
export function createNativeModules({ origin, emit, files }) {
  const blobs = new Map();
  const requests = new Map();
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

  async function exchange(id, { method, url, data, headers, responseType, incrementalUpdates }) {
    if (!url.startsWith(`${origin}/`)) throw new Error(`Not the test's server: ${url}`);
    const { bytes, type } = encodeBody(data);
    const options = { method, headers: { ...(type && { "content-type": type }), ...headers } };
    const response = await new Promise((resolve, reject) => {
      const request = httpRequest(url, options, resolve).on("error", reject);
      requests.set(id, request);
      request.end(bytes, () => {
        if (bytes.length) emit("didSendNetworkData", [id, bytes.length, bytes.length]);
      });
    });
    emit("didReceiveNetworkResponse", [id, response.statusCode, response.headers, url]);
    const body = await buffer(response);
    if (incrementalUpdates) emit("didReceiveNetworkDataProgress", [id, body.length, body.length]);
    const contentType = response.headers["content-type"];
    emit("didReceiveNetworkData", [id, encodeResponse(body, responseType, contentType)]);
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
