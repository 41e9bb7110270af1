import { join } from 'node:path';
import { hostOf, type Target } from '../../../protocol/sandbox.ts';
import { homeFolder } from '../../../system/folders.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { realIfThere, textIfThere } from '../plan.ts';

const KEPT_OUTSIDE = /^[^=\n]*(_auth|_password|:keyfile|otp|proxy)[^=\n]*=.*$/gim;
/** npm asks for its audit with POST. */
const AUDIT = /\/-\/npm\/v1\/security\//;
const ACCOUNT = /\/-\/(npm\/v1\/(tokens|user)|user)\b/;

interface Login extends Target {
  secure: boolean;
  /** The start of the paths that it is for. */
  path: string;
  authorization: string;
}

export function targetOf(url: URL): Target {
  return { host: hostOf(url), port: Number(url.port) || (url.protocol === 'https:' ? 443 : 80) };
}

function fromVariable(env: Env, setting: string): string | undefined {
  return env[`npm_config_${setting}`] ?? env[`NPM_CONFIG_${setting.toUpperCase()}`];
}

/** The user's own `.npmrc`. npm, pnpm and Yarn 1 get it without its logins, which the proxy adds. */
export class NpmSettings {
  /** Real. Undefined where there is none. */
  readonly path: string | undefined;
  readonly logins: Login[];
  /** The certificates that npm trusts in the place of Node's, and those that Node trusts beside its own. Each may be empty. */
  readonly authorities: { own: string; extra: string };
  readonly #text: string;
  readonly #values: Map<string, string>;

  /** `env` has the variables that the file may name. */
  constructor(ownEnv: Env, env: Env) {
    const named = fromVariable(ownEnv, 'userconfig');
    this.path = realIfThere(named ?? join(homeFolder(ownEnv), '.npmrc'));
    this.#text = textIfThere(this.path);
    const expand = (text: string): string => text.replace(/\$\{(\w+)\??\}/g, (_, name: string) => env[name] ?? '');
    const lines = this.#text.matchAll(/^[ \t]*([^#;=\s]+)[ \t]*=[ \t]*(["']?)(.*?)\2[ \t]*$/gm);
    this.#values = new Map(Array.from(lines, ([, key, , value]) => [expand(key!), expand(value!)]));
    const inline = Array.from(this.#text.matchAll(/^ca(?:\[\])? *= *"(.+)"/gm), ([, text]) =>
      text!.replaceAll('\\n', '\n'),
    );
    this.authorities = {
      own: textIfThere(fromVariable(env, 'cafile') ?? this.get('cafile')) || inline.join('\n'),
      extra: textIfThere(env.NODE_EXTRA_CA_CERTS),
    };
    const places = new Set([...this.#values.keys()].flatMap((key) => /^(\/\/.+):_\w+$/.exec(key)?.[1] ?? []));
    this.logins = [...places].flatMap((place) => this.#loginAt(place) ?? []);
  }

  get withoutLogins(): string {
    return this.#text.replace(KEPT_OUTSIDE, '');
  }

  get(key: string): string | undefined {
    return this.#values.get(key);
  }

  loginFor({ host, port }: Target): Login | undefined {
    return this.logins.find((login) => login.host === host && login.port === port);
  }

  /** A login goes only with requests that read packages, so a confined command cannot publish in the user's name. */
  authorization(method: string | undefined, url: URL): string | undefined {
    const { host, port } = targetOf(url);
    const reads = method === 'GET' || method === 'HEAD' || (method === 'POST' && AUDIT.test(url.pathname));
    if (!reads || ACCOUNT.test(url.pathname)) return undefined;
    return this.logins
      .filter((login) => login.host === host && login.port === port && login.secure === (url.protocol === 'https:'))
      .filter(({ path }) => url.pathname.startsWith(path))
      .toSorted((a, b) => b.path.length - a.path.length)[0]?.authorization;
  }

  #loginAt(place: string): Login | undefined {
    const [token, pair, user, password] = ['_authToken', '_auth', 'username', '_password'].map((key) =>
      this.get(`${place}:${key}`),
    );
    const basic = pair ?? (user && password && btoa(`${user}:${Buffer.from(password, 'base64').toString('latin1')}`));
    const authorization = token ? `Bearer ${token}` : basic && `Basic ${basic}`;
    if (!authorization || !URL.canParse(`https:${place}`)) return undefined;
    // A login names no scheme. It travels in the clear only to a registry that the user has set up so.
    const plain = new URL(`http:${place}`);
    const isPlain =
      [...this.#values.values()].some((value) => `${value}/`.startsWith(`${plain.origin}/`)) ||
      (hostOf(plain) === 'localhost' && !this.#text.includes(`https://${plain.host}`));
    const url = isPlain ? plain : new URL(`https:${place}`);
    return { ...targetOf(url), secure: !isPlain, path: url.pathname.replace(/\/?$/, '/'), authorization };
  }
}
