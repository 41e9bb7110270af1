import { t } from '@vscode/l10n';
import { BlockList, isIP } from 'node:net';

const MAX_URL_CHARS = 4096;
const LOCAL_NAME =
  /^[^.]*$|\.(localhost|local|localdomain|internal|intranet|lan|home|corp|home\.arpa)$|^metadata\.(goog|tencentyun\.com)$/;

function blockList(family: 'ipv4' | 'ipv6', subnets: string): BlockList {
  const list = new BlockList();
  for (const [address, bits] of subnets.split(/\s+/).map((subnet) => subnet.split('/')))
    list.addSubnet(address!, Number(bits), family);
  return list;
}

function isPublicAddress(address: string): boolean {
  if (isIP(address) === 4) {
    const reserved = `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 168.63.129.16/32 169.254.0.0/16 172.16.0.0/12
      192.0.0.0/24 192.168.0.0/16 198.18.0.0/15 224.0.0.0/3`;
    return !blockList('ipv4', reserved).check(address, 'ipv4');
  }
  // Only global unicast is public, less the two ranges that carry an IPv4 address inside.
  return (
    blockList('ipv6', '2000::/3').check(address, 'ipv6') &&
    !blockList('ipv6', '2001::/32 2002::/16').check(address, 'ipv6')
  );
}

/** Throws where a name leads to a private address. */
export function checkResolved({ hostname }: URL, address: string): void {
  // Proxies such as Clash answer every name from this range, and then connect by the name.
  const isProxied = isIP(address) === 4 && blockList('ipv4', '198.18.0.0/15').check(address, 'ipv4');
  if (!isProxied && !isPublicAddress(address))
    throw new Error(
      t('{0} is a private or local address, which the web tools do not read.', `${hostname} (${address})`),
    );
}

/** Throws unless the text is the address of a page on the public web. It looks nothing up. */
export function publicUrl(text: string): URL {
  const given = text.trim();
  const whole = /^[\w-]+(\.[\w-]+)+(:\d+)?(\/|$)/.test(given) ? `https://${given}` : given;
  const url = given.length <= MAX_URL_CHARS && URL.canParse(whole) ? new URL(whole) : undefined;
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
    throw new Error(t('Only http and https addresses of up to {0} characters can be read.', MAX_URL_CHARS));
  }
  if (url.username || url.password) throw new Error(t('An address with a user name or password is not sent out.'));
  const host = url.hostname.replace(/^\[|\]$|\.$/g, '');
  if (isIP(host) ? !isPublicAddress(host) : LOCAL_NAME.test(host) || host.endsWith('.')) {
    throw new Error(t('{0} is a private or local address, which the web tools do not read.', url.hostname));
  }
  return url;
}
