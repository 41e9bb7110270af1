import { expect, test } from 'vitest';
import { checkNetworkPath } from '../../../src/system/paths.ts';

const SHARE = String.raw`\\host\share`;

test.each([SHARE, String.raw`\\.\pipe\name`])('%s is refused outside the workspace', (path) => {
  expect(() => checkNetworkPath(['/project'], path)).toThrow('network or device path');
});

test('a workspace on a share, and a local path anywhere, pass', () => {
  expect(() => checkNetworkPath([SHARE], SHARE)).not.toThrow();
  expect(() => checkNetworkPath(['/project'], '/elsewhere/a.txt')).not.toThrow();
});
