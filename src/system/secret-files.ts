import { comparable } from './paths.ts';

const SECRETS = [
  /\/(\.env(\.[^/]*)?|[^/]+\.env|\.envrc|\.dev\.vars)$/,
  /\.(pem|key|p12|pfx|ppk|jks|keystore|kdbx|tfvars|tfstate)$/,
  /\/id_(rsa|dsa|ecdsa|ed25519)[^/.]*$/,
  /\/([._]netrc|\.npmrc|\.pypirc|\.pgpass|\.htpasswd|\.git-credentials|\.?credentials(\.(json|toml|ya?ml))?)$/,
  /\/(secrets?\.(json|ya?ml|toml)|service[-_]?account[^/]{0,80}\.json|client_secret[^/]{0,120}\.json)$/,
  /\/\.(ssh|aws|gnupg|kube|azure)(\/|$)|\/\.docker\/config\.json$/,
];
const TEMPLATE = /\/\.env[^/]{0,40}\.(example|sample|template|dist|defaults)$|\/(example|sample)\.env$/;

/** By its name alone. */
export function isLikelySecret(path: string): boolean {
  const name = comparable(path);
  return !TEMPLATE.test(name) && SECRETS.some((pattern) => pattern.test(name));
}
