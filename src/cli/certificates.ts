import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import tls from 'node:tls';
import { t } from '@vscode/l10n';
import { errorCode } from '../system/errors.ts';
import { namesIn } from '../system/paths.ts';

const FILE_VARIABLES = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'REQUESTS_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS'];
/** Debian and Alpine, Red Hat, SUSE, and macOS. For a Node that cannot ask the system itself. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** Has this process trust the system's authorities, and those that the usual variables name. They are read at the first secure connection. */
export function trustSystemCertificates(env: NodeJS.ProcessEnv): void {
  const create = tls.createSecureContext;
  let added: string[] | undefined;
  // Node 20 has no other way to add to the authorities of every connection.
  tls.createSecureContext = (options) => {
    const made = create(options);
    if (!options?.ca) for (const each of (added ??= beyondNodesOwn(env))) made.context.addCACert(each);
    return made;
  };
}

function beyondNodesOwn(env: NodeJS.ProcessEnv): string[] {
  const folders = env.SSL_CERT_DIR?.split(delimiter) ?? [];
  const texts = [
    ...FILE_VARIABLES.map((name) => namedBy(name, env[name])),
    ...folders.flatMap((folder) => namesIn(folder).map((name) => textIfThere(join(folder, name)))),
    ...((tls as { getCACertificates?(kind: string): string[] }).getCACertificates?.('system') ??
      SYSTEM_BUNDLES.map(textIfThere)),
  ];
  const keyOf = (certificate: string): string => certificate.replace(/\s/g, '');
  const all = new Map(texts.flatMap((text) => text.match(CERTIFICATE) ?? []).map((each) => [keyOf(each), each]));
  for (const each of tls.rootCertificates) all.delete(keyOf(each));
  return [...all.values()];
}

function namedBy(variable: string, path: string | undefined): string {
  if (!path) return '';
  try {
    const text = readFileSync(path, 'latin1');
    if (text.includes('BEGIN CERTIFICATE')) return text;
    console.error(
      `glm-agent: ${t('{0} names {1}, which holds no certificate in PEM form. Convert it.', variable, path)}`,
    );
  } catch (error) {
    console.error(
      `glm-agent: ${t('{0} names {1}, which cannot be read ({2}).', variable, path, String(errorCode(error)))}`,
    );
  }
  return '';
}

function textIfThere(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}
