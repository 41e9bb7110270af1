import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { addTo } from '../../../system/lists.ts';

/** What Linux tells of sockets in `/proc`. A process may end at any moment, so nothing here throws. */

export interface Listener {
  /** Where to connect to it. */
  address: string;
  inode: string;
}

const LISTENING = /^ *\d+: ([\dA-F]+):([\dA-F]{4}) \S+ 0A(?: +\S+){5} +(\d+)/gm;

/** By port, the sockets that listen on loopback in the network of one process. */
export async function listenersOf(pid: number | 'self'): Promise<Map<number, Listener[]>> {
  const tables = ['tcp', 'tcp6'].map((name) => readFile(`/proc/${pid}/net/${name}`, 'latin1').catch(() => ''));
  const listeners = new Map<number, Listener[]>();
  for (const [, hex, port, inode] of (await Promise.all(tables)).join('').matchAll(LISTENING)) {
    const address = loopbackOf(hex!);
    if (address) addTo(listeners, Number.parseInt(port!, 16), { address, inode: inode! });
  }
  return listeners;
}

function loopbackOf(hex: string): string | undefined {
  if (/^0{24}0[01]0{6}$/.test(hex)) return '::1';
  return /^(0{16}FFFF0000)?(0100007F|00000000)$/.test(hex) ? '127.0.0.1' : undefined;
}

/** The folders of the processes in a `/proc`. */
export function processesIn(proc: string): string[] {
  return orElse(() => readdirSync(proc), []).flatMap((name) => (/^\d+$/.test(name) ? `${proc}/${name}` : []));
}

export function socketsOf(process: string): string[] {
  const links = orElse(() => readdirSync(`${process}/fd`), []).map((fd) =>
    orElse(() => readlinkSync(`${process}/fd/${fd}`), ''),
  );
  return links.flatMap((link) => /^socket:\[(\d+)\]$/.exec(link)?.[1] ?? []);
}

export function wordsOf(process: string, file: 'cmdline' | 'environ'): string[] {
  return orElse(() => readFileSync(`${process}/${file}`, 'utf8'), '').split('\0');
}

/** Packets that had no route, and those for a name server that is not there. */
export function deadEndsOf(pid: number): number {
  const rows = orElse(() => readFileSync(`/proc/${pid}/net/snmp`, 'latin1'), '').split('\n');
  const count = (protocol: string, name: string): number => {
    const [names = [], values = []] = rows.filter((row) => row.startsWith(protocol)).map((row) => row.split(' '));
    return Number(values[names.indexOf(name)] ?? 0);
  };
  return count('Ip:', 'OutNoRoutes') + count('Udp:', 'NoPorts');
}

function orElse<Value>(read: () => Value, fallback: Value): Value {
  try {
    return read();
  } catch {
    return fallback;
  }
}
