import type { Readable, Writable } from 'node:stream';
import type { AnyMessage, Stream } from '@agentclientprotocol/sdk/unstable';

/** Room for a prompt with all the images that it may hold. */
const MAX_LINE_BYTES = 160 * 1024 * 1024;
/** How long a script that closed its input still gets the answers to what it asked. */
const LINGER_MS = 2000;
const NEWLINE = 0x0a;

/**
 * ACP over a pair of pipes. Unlike the SDK's stream, it answers every bad line with an error, survives one that is too
 * long, and lets the last requests finish.
 */
export function stdioStream(input: Readable, output: Writable): Stream {
  const unanswered = new Set<unknown>();
  let onAnswered = (): void => {};
  const send = (message: unknown): boolean => output.write(`${JSON.stringify(message)}\n`);
  const refuse = (code: number, message: string, id: unknown = null): void =>
    void send({ jsonrpc: '2.0', id, error: { code, message } });

  const readable = new ReadableStream<AnyMessage>({
    start(controller) {
      const receive = (line: string): void => {
        let message: Record<string, unknown>;
        try {
          message = Object(JSON.parse(line)) as typeof message;
        } catch {
          return refuse(-32700, 'Parse error: each line must be one JSON-RPC message');
        }
        const isCall = typeof message.method === 'string';
        const id = typeof message.id === 'string' || typeof message.id === 'number' ? message.id : null;
        if (message.jsonrpc !== '2.0' || !(isCall || 'result' in message || 'error' in message)) {
          return refuse(-32600, 'Invalid request: not a JSON-RPC 2.0 request, notification or response', id);
        }
        if (isCall && id !== null) unanswered.add(id);
        controller.enqueue(message as AnyMessage);
      };
      readLines(input, receive, () => refuse(-32600, 'Invalid request: the line is longer than 160 MB'));
      input.once('end', () => {
        const close = (): void => {
          clearTimeout(timer);
          onAnswered = () => {};
          controller.close();
        };
        const timer = setTimeout(close, LINGER_MS);
        onAnswered = () => {
          if (unanswered.size === 0) close();
        };
        onAnswered();
      });
    },
  });

  const writable = new WritableStream<AnyMessage>({
    write(message) {
      const hasRoom = send(message);
      if (!('method' in message) && unanswered.delete(message.id)) setImmediate(() => onAnswered());
      if (!hasRoom && !output.destroyed) return new Promise((resolve) => output.once('drain', resolve));
    },
  });
  return { readable, writable };
}

function readLines(input: Readable, onLine: (line: string) => void, onTooLong: () => void): void {
  let pieces: Buffer[] = [];
  let bytes = 0;
  const add = (piece: Buffer): void => {
    if (bytes > MAX_LINE_BYTES) return;
    pieces.push(piece);
    bytes += piece.length;
    if (bytes <= MAX_LINE_BYTES) return;
    pieces = [];
    onTooLong();
  };
  const endLine = (): void => {
    const line = Buffer.concat(pieces).toString().trim();
    pieces = [];
    bytes = 0;
    if (line) onLine(line);
  };
  input.on('data', (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      add(chunk.subarray(start, end));
      endLine();
      start = end + 1;
    }
    add(chunk.subarray(start));
  });
  input.on('end', endLine);
}
