import type { Endpoint } from '../../glm/endpoint.ts';
import { findModel } from '../../glm/models.ts';
import type { TokenUsage } from '../../glm/wire.ts';
import { CREDITS, peakEnd } from '../../protocol/cost.ts';

/** The Coding Plan's credits for 10,000 tokens in its peak hours. At other times they are half. */
const RATES: Record<string, { input: number; cached: number; output: number }> = {
  'glm-5.4': { input: 4.6, cached: 1.1, output: 16 },
  'glm-5.3': { input: 6.9, cached: 1.7, output: 24 },
  'glm-5.3-flash': { input: 2.3, cached: 0.56, output: 8 },
};
const RATE_TOKENS = 10_000;

export function isOnPlan(endpoint: Endpoint | undefined): boolean {
  return endpoint?.host.services === true && endpoint.billing === 'plan';
}

/** Adds the plan's estimate where the host told no cost. `model` is the one that answered, to a request made `at`. */
export function withPrice<Answer extends { model: string; usage: TokenUsage | undefined }>(
  answer: Answer,
  endpoint: Endpoint,
  at: number,
): Answer {
  const { usage, model } = answer;
  const rates = isOnPlan(endpoint) ? RATES[findModel(model).family ?? ''] : undefined;
  if (!usage || usage.cost || !rates) return answer;
  const cached = Math.min(usage.cached, usage.input);
  const atPeak = (usage.input - cached) * rates.input + cached * rates.cached + usage.output * rates.output;
  const amount = atPeak / RATE_TOKENS / (peakEnd(at) ? 1 : 2);
  return { ...answer, usage: { ...usage, cost: { amount, unit: CREDITS, estimated: true } } };
}
