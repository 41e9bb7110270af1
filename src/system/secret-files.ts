import { comparable } from './paths.ts';

const SECRETS = [
  /\/(\.env([._-][^/]*)?|[^/]+\.env|\.envrc|\.dev\.vars)$/,
  /\.(pem|key|p8|p12|pfx|ppk|jks|keystore|kdbx|tfvars(\.json)?|tfstate)$/,
  /\/id_(rsa|dsa|ecdsa|ed25519)[^/.]*$/,
  /\/([._]netrc|\.npmrc|\.pypirc|\.pgpass|\.my\.cnf|\.htpasswd|\.vault-token|\.git-credentials|\.?credentials(\.(json|toml|ya?ml))?)$/,
  /\/(secrets?\.(json|ya?ml|toml)|service[-_]?account[^/]{0,80}\.json|client_secret[^/]{0,120}\.json)$/,
  /\/\.(ssh|aws|gnupg|kube|azure|password-store)(\/|$)|\/\.docker\/config\.json$/,
  // What people have typed, which includes the passwords that they should not have.
  /\/(\.[a-z_\d]{1,20}[_-]history|\.histfile|\.zhistory|fish_history|consolehost_history\.txt)$/,
  /\/(gh|github cli)\/hosts\.yml$|\/\.config\/(gcloud|glab-cli|github-copilot|rclone)(\/|$)|\/(\.codex|opencode)\/auth\.json$/,
  /\/(\.local\/state|\.config)\/glm(-acp)?-agent(\/|$)|\/\.local\/share\/keyrings(\/|$)|\/library\/keychains(\/|$)/,
];
const TEMPLATE = /\/\.env[^/]{0,40}[._-](example|sample|template|dist|defaults)$|\/(example|sample)\.env$/;
/** A copy of a secret is one too. */
const BACKUP_ENDINGS = /([._-](bak|backup|bk|old|orig|save|copy|swp|tmp|\d{1,14})|~){1,3}$/;

/** By its name alone. */
export function isLikelySecret(path: string): boolean {
  const name = comparable(path);
  const original = name.replace(BACKUP_ENDINGS, '');
  return !TEMPLATE.test(original) && SECRETS.some((pattern) => pattern.test(name) || pattern.test(original));
}
