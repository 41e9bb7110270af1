import { BlockList, isIPv6 } from 'node:net';
import type { Target } from '../../../protocol/sandbox.ts';
import type { Env } from '../../../system/process/process-tree.ts';

const THIS_MACHINE = subnets('127.0.0.0/8', '0.0.0.0/8', '::1/128', '::/128');
/** Where a cloud machine gets its credentials. The last two are Alibaba's and, over IPv6, Amazon's. */
const METADATA = subnets('169.254.0.0/16', 'fe80::/10', '100.100.100.200/32', 'fd00:ec2::/32');

const BROWSERS_OWN =
  /^((clients\d|android\.clients|mtalk)\.google|.+\.gvt1|(update|safebrowsing|clientservices|content-autofill|optimizationguide-pa)\.googleapis)\.com$/;

/** What an IP address leads to. `own` holds the addresses of this machine's interfaces. */
export function kindOfAddress(address: string, own: string[]): 'this_machine' | 'metadata' | 'other' {
  if (METADATA.check(address, familyOf(address))) return 'metadata';
  const interfaces = new BlockList();
  for (const each of own) interfaces.addAddress(each, familyOf(each));
  const isOwn = [THIS_MACHINE, interfaces].some((list) => list.check(address, familyOf(address)));
  return isOwn ? 'this_machine' : 'other';
}

/** Chromium calls these at every start, whatever page it is to show. They are refused with no question. */
export function isBrowsersOwn({ host }: Target, userAgent: string | undefined): boolean {
  return /Chrome\//.test(userAgent ?? '') && BROWSERS_OWN.test(host);
}

export function withoutBrackets(host: string): string {
  return host.replace(/^\[|\]$/g, '');
}

/** The proxy through which the user's own terminal would reach a host, if any. */
export function usersProxy({ host, port }: Target, env: Env): URL | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const names = port === 80 ? ['http_proxy', 'all_proxy'] : ['https_proxy', 'all_proxy', 'http_proxy'];
  const address = names.map(variable).find(Boolean);
  const exempt = (variable('no_proxy') ?? '').toLowerCase().split(/[\s,]+/);
  if (!address || exempt.some((entry) => isExempt(entry, withoutBrackets(host), port))) return undefined;
  const url = address.includes('://') ? address : `http://${address}`;
  if (/^(https?|socks(5h?)?):/i.test(url) && URL.canParse(url)) return new URL(url);
  throw new Error("The user's proxy variable holds no http, https or socks5 address.");
}

function isExempt(entry: string, host: string, port: number): boolean {
  if (entry === '*' || entry === host) return true;
  if (/^(\d{1,3}\.){3}\d{1,3}\/([12]?\d|3[0-2])$/.test(entry) && URL.canParse(`http://${entry}`))
    return subnets(entry).check(host, familyOf(host));
  const [, name, only] = /^\*?\.?([^:]+)(?::(\d+))?$/.exec(entry) ?? [];
  return name !== undefined && `.${host}`.endsWith(`.${name}`) && Number(only ?? port) === port;
}

function subnets(...ranges: string[]): BlockList {
  const list = new BlockList();
  for (const [address = '', bits] of ranges.map((range) => range.split('/')))
    list.addSubnet(address, Number(bits), familyOf(address));
  return list;
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}
