import { isAscii, isUtf8 } from 'node:buffer';
import { execFile } from 'node:child_process';
import { StringDecoder } from 'node:string_decoder';
import { findCodec, type Codec } from '../text/codec.ts';
import { systemProgram } from './find-program.ts';
import type { Env } from './process-tree.ts';

export interface OutputDecoder {
  write(bytes: Buffer): string;
  end(): string;
}

const MAX_HELD_BYTES = 65_536;

/** Programs on one machine disagree: some write UTF-8 and some the `legacy` code page, so each line is judged alone. */
export function createOutputDecoder(legacy: Codec | undefined): OutputDecoder {
  if (!legacy) return new StringDecoder('utf8');
  let held = Buffer.alloc(0);
  const decodeLine = (line: Buffer): string => (isUtf8(line) ? line.toString('utf8') : legacy.decode(line));
  const take = (length: number): string => {
    const bytes = held.subarray(0, length);
    held = held.subarray(length);
    if (isUtf8(bytes)) return bytes.toString('utf8');
    const lines = bytes.toString('latin1').split(/(?<=[\r\n])/);
    return lines.map((line) => decodeLine(Buffer.from(line, 'latin1'))).join('');
  };
  return {
    write(bytes) {
      held = Buffer.concat([held, bytes]);
      const complete = Math.max(held.lastIndexOf('\n'), held.lastIndexOf('\r')) + 1;
      const rest = held.subarray(complete);
      return take(isAscii(rest) || rest.length > MAX_HELD_BYTES ? held.length : complete);
    },
    end: () => take(held.length),
  };
}

let windowsCodePage: Promise<string | undefined> | undefined;

/** The console's code page on Windows, and the locale's character set elsewhere. Undefined where that is UTF-8. */
export async function legacyOutputCodec(env: Env): Promise<Codec | undefined> {
  const name =
    process.platform === 'win32'
      ? await (windowsCodePage ??= askCodePage())
      : /\.([\w-]+)/.exec(env.LC_ALL || env.LC_CTYPE || env.LANG || '')?.[1];
  const codec = name ? await findCodec(name) : undefined;
  return codec?.name === 'utf8' ? undefined : codec;
}

function askCodePage(): Promise<string | undefined> {
  const chcp = systemProgram('chcp.com');
  return new Promise((resolve) => {
    execFile(chcp, { windowsHide: true, timeout: 3000, encoding: 'latin1' }, (_error, stdout) => {
      const page = /\d{3,}/.exec(stdout)?.[0];
      resolve(page && `cp${page}`);
    });
  });
}
