#!/usr/bin/env node
import { main } from './commands';

void main(process.argv.slice(2));
