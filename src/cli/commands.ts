// One lazy entry for all three. With one each, the bundler cuts the agent into more files, and every start pays for them.
export { doctor } from './doctor.ts';
export { serve } from './serve.ts';
export { setup } from './setup.ts';
