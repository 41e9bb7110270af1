import { join } from 'node:path';
import type { Target } from '../../../protocol/sandbox.ts';
import { homeFolder } from '../../../system/folders.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { textIfThere } from '../plan.ts';
import { targetOf } from './npm-settings.ts';

/** With the hosts to which each sends its downloads. None serves code or pages of just anybody's, as github.com does. */
const PUBLIC = `registry.npmjs.org registry.yarnpkg.com repo.yarnpkg.com jsr.io npm.jsr.io nodejs.org
  pypi.org files.pythonhosted.org conda.anaconda.org repo.anaconda.com
  crates.io index.crates.io static.crates.io proxy.golang.org sum.golang.org
  repo.maven.apache.org repo1.maven.org plugins.gradle.org plugins-artifacts.gradle.org services.gradle.org
  rubygems.org index.rubygems.org repo.packagist.org api.nuget.org pub.dev repo.hex.pm`.split(/\s+/);
/** By a mirror, the host to which it sends its downloads. */
const DOWNLOADS: Record<string, string> = {
  'registry.npmmirror.com': 'cdn.npmmirror.com',
  'npm.pkg.github.com': 'pkg-npm.githubusercontent.com',
};

/** Below the home folder. A project's own files are never read here: a repository must not add a host to the group. */
const SETTINGS = `.npmrc .yarnrc .yarnrc.yml .bunfig.toml .config/pnpm/rc .pip/pip.conf .config/pip/pip.conf
  .config/uv/uv.toml .condarc .cargo/config .cargo/config.toml .config/go/env .m2/settings.xml .gradle/init.gradle
  .gemrc`.split(/\s+/);
const SETTINGS_ON_MACOS = ['pip/pip.conf', 'go/env'].map((name) => `Library/Application Support/${name}`);
const VARIABLES =
  /^(npm_config_(.*:)?registry|YARN_(NPM_)?REGISTRY(_SERVER)?|(BUN_CONFIG|COREPACK_NPM)_REGISTRY|(PIP|UV)_(EXTRA_|DEFAULT_)?INDEX(_URL)?|GOPROXY|CARGO_REGISTRIES_\w+_INDEX)$/i;
/** Comments, and addresses that are no registry's. */
const IGNORED = /<!--[^]*?-->|<settings[^>]*>|^[ \t]*[#;].*|^.*(?<!go)proxy["']?[ \t]*[=: ].*|^init[-.].*/gim;

/** The public registries, and the mirrors that the user's own settings and variables name. */
export function findRegistries(usersEnv: Env): Target[] {
  const home = homeFolder(usersEnv);
  const files = [
    ...[...SETTINGS, ...SETTINGS_ON_MACOS].map((name) => join(home, name)),
    ...(usersEnv.CARGO_HOME ? [join(usersEnv.CARGO_HOME, 'config.toml')] : []),
    usersEnv.npm_config_userconfig ?? usersEnv.NPM_CONFIG_USERCONFIG,
    usersEnv.PIP_CONFIG_FILE,
    '/etc/pip.conf',
  ];
  const texts = [
    ...files.map((file) => textIfThere(file).replace(IGNORED, '')),
    ...Object.entries(usersEnv).flatMap(([name, value]) => (VARIABLES.test(name) && value) || []),
  ];
  const addresses = texts.flatMap((text) => text.match(/https?:\/\/[^\s"'<>,|]+/g) ?? []);
  const mirrors = addresses.filter((address) => URL.canParse(address)).map((address) => targetOf(new URL(address)));
  const hosts = [...PUBLIC, ...mirrors.flatMap(({ host }) => (Object.hasOwn(DOWNLOADS, host) ? DOWNLOADS[host]! : []))];
  return [...mirrors, ...hosts.map((host) => ({ host, port: 443 }))];
}
