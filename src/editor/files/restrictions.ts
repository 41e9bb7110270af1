import { Restrictions } from '../../workspace/setup/restrictions.ts';
import { chatFolders } from './folders.ts';

/** Tells which files the user's rules keep from the model, for what the editor gathers by itself. */
export async function forbiddenFiles(): Promise<(path: string) => boolean> {
  const { cwd, additionalDirectories } = chatFolders();
  const restrictions = await Restrictions.read({ env: process.env, roots: [cwd, ...additionalDirectories] });
  return (path) => restrictions.onPath(path, 'read')?.effect === 'deny';
}
