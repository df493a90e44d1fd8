import { z } from 'zod';
import { defineProcessor } from '../../model/components';
import { actionsSchema } from '../common/actions';
import { isSelected, selectorSchema } from '../common/match';

export const attributesProcessor = defineProcessor({
  type: 'attributes',
  schema: z.strictObject({
    actions: actionsSchema,
    include: selectorSchema.optional(),
    exclude: selectorSchema.optional(),
  }),
  create: ({ actions, include, exclude }) => ({
    process: (record) =>
      isSelected(record, include, exclude) ? { ...record, attributes: actions(record.attributes) } : record,
  }),
});
