import assert from 'node:assert/strict';
import test from 'node:test';
import { discounted, format, subtotal } from './cart.js';

test('counts every unit', () => assert.equal(subtotal([{ price: 250, quantity: 3 }]), 750));
test('discounts to whole cents', () => assert.equal(discounted(999, 15), 849));
test('shows two decimals', () => assert.equal(format(750), '$7.50'));
