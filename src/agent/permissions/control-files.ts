import { comparable } from '../../system/paths.ts';

/** Files that make some program run code, or that give the agent orders or rights. */
const CONTROLS = [
  /\/\.(git|hg|githooks|husky|vscode|idea|zed|cursor|devcontainer|claude|agents|venv)(\/|$)/,
  /\/(venv\/(bin|scripts)|node_modules\/\.bin|\.github\/workflows)\/|\/pyvenv\.cfg$/,
  /\/(\.mcp\.json|agents\.md|claude\.md|\.gitconfig|\.gitlab-ci\.yml|\.pre-commit-config\.yaml|\.yarnrc(\.yml)?)$/,
  /\/\.(bashrc|bash_profile|bash_login|profile|zshrc|zshenv|zprofile)$|\.code-workspace$/,
];

/** `path` is relative to its workspace folder, so a project that itself lives under such a folder is not all guarded. */
export function isControlFile(path: string): boolean {
  const name = comparable(path);
  return CONTROLS.some((pattern) => pattern.test(name));
}
