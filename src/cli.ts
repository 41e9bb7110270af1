#!/usr/bin/env node
import packageJson from '../package.json' with { type: 'json' };
import { runCli } from './cli/run.ts';

process.exitCode = await runCli(process.argv.slice(2), process.env, packageJson.version);
