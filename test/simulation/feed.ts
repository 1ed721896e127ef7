/** One server-sent event: the `number`th for its user. */
export interface Notice {
  user: string;
  number: number;
}

/** An open event stream. */
export interface Connection {
  serial: number;
  user: string;
  /** Sends the events that it has not sent yet. */
  flush(): void;
  close(): void;
}

const encoder = new TextEncoder();

/** The server's event streams. Each resumes after `Last-Event-ID`, or else begins at the present. */
export function createFeed() {
  const counts: Record<string, number> = {};
  const connections = new Set<Connection>();

  /** Returns the response's body. A real `ReadableStream` costs more than a whole schedule. */
  function open(serial: number, user: string, lastId: string | undefined) {
    let sent = lastId ? Number(lastId.split("-")[1]) : (counts[user] ?? 0);
    const chunks: { done: boolean; value?: Uint8Array }[] = [];
    let wake: (() => void) | undefined;
    const connection: Connection = {
      serial,
      user,
      flush() {
        let text = "";
        while (sent < (counts[user] ?? 0)) {
          const notice: Notice = { user, number: ++sent };
          text += `id: ${user}-${sent}\ndata: ${JSON.stringify(notice)}\n\n`;
        }
        if (!text) return;
        chunks.push({ done: false, value: encoder.encode(text) });
        wake?.();
      },
      close() {
        connections.delete(connection);
        chunks.push({ done: true });
        wake?.();
      },
    };
    connections.add(connection);
    const cancel = async () => connection.close();
    async function read() {
      while (!chunks.length) await new Promise<void>((resolve) => (wake = resolve));
      return chunks.shift();
    }
    return { cancel, getReader: () => ({ read, cancel }) };
  }

  return { counts, connections, open };
}
