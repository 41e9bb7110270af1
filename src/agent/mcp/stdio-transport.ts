import { ReadBuffer, serializeMessage, type Transport } from '@modelcontextprotocol/client';
import { t } from '@vscode/l10n';
import type { Service } from '../../system/process/service.ts';

const MAX_MESSAGE_MEGABYTES = 32;

export interface Child {
  service: Service;
  /** Says why we are about to end it. */
  onFault(reason: string): void;
}

/**
 * The SDK's own stdio transport would end only the process that it started, and leave the server behind `npx` running.
 * Closing this one leaves the process to its owner, so a second handshake can follow a failed one.
 */
export function stdioTransport({ service, onFault }: Child): Transport {
  const buffer = new ReadBuffer({ maxBufferSize: MAX_MESSAGE_MEGABYTES * 2 ** 20 });
  let isClosed = false;
  const transport: Transport = {
    async start() {
      service.stdout.on('data', receive);
      void service.exited.then(() => transport.close());
    },
    send: async (message) => void service.stdin.write(serializeMessage(message)),
    async close() {
      if (isClosed) return;
      isClosed = true;
      service.stdout.off('data', receive);
      transport.onclose?.();
    },
  };
  function receive(chunk: Buffer): void {
    try {
      buffer.append(chunk);
    } catch {
      onFault(t('It sent a message of more than {0} MB, and was stopped. Ask it for less.', MAX_MESSAGE_MEGABYTES));
      return void service.stop();
    }
    for (;;) {
      try {
        const message = buffer.readMessage();
        if (!message) return;
        transport.onmessage?.(message);
      } catch (error) {
        // Many servers log to standard output. Such a line is skipped.
        transport.onerror?.(error as Error);
      }
    }
  }
  return transport;
}
