import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { isIPv4 } from 'node:net';

const DAY_MS = 86_400_000;
const [SEQUENCE, SET, INTEGER, BITS, BYTES, OID, TEXT, TIME] = [0x30, 0x31, 2, 3, 4, 6, 12, 23];
const ECDSA_WITH_SHA256 = der(SEQUENCE, oid('2a8648ce3d040302'));

/** A self-signed certificate for these hosts alone, which can sign no other. Node reads certificates, but makes none. */
export function makeCertificate(hosts: string[]): { key: string; cert: string } {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const serial = Buffer.concat([Buffer.from([1]), randomBytes(8)]);
  const commonName = der(TEXT, Buffer.from(`GLM Agent sandbox ${serial.toString('hex')}`));
  const name = der(SEQUENCE, der(SET, der(SEQUENCE, oid('550403'), commonName)));
  const alternatives = hosts.map((host) =>
    isIPv4(host) ? der(0x87, Buffer.from(host.split('.').map(Number))) : der(0x82, Buffer.from(host)),
  );
  const extensions = [
    der(SEQUENCE, oid('551d11'), der(BYTES, der(SEQUENCE, ...alternatives))),
    // Empty basic constraints: it is no authority.
    der(SEQUENCE, oid('551d13'), der(BYTES, der(SEQUENCE))),
  ];
  const body = der(
    SEQUENCE,
    der(0xa0, der(INTEGER, Buffer.from([2]))),
    der(INTEGER, serial),
    ECDSA_WITH_SHA256,
    name,
    der(SEQUENCE, time(-1), time(365)),
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, der(SEQUENCE, ...extensions)),
  );
  const signed = der(SEQUENCE, body, ECDSA_WITH_SHA256, der(BITS, Buffer.from([0]), sign('sha256', body, privateKey)));
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
    cert: new X509Certificate(signed).toString(),
  };
}

function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

function oid(hex: string): Buffer {
  return der(OID, Buffer.from(hex, 'hex'));
}

function time(daysFromNow: number): Buffer {
  const digits = new Date(Date.now() + daysFromNow * DAY_MS).toISOString().replace(/\D/g, '');
  return der(TIME, Buffer.from(`${digits.slice(2, 14)}Z`));
}
