import { z } from 'zod';
import { defineProcessor } from '../../model/components';
import { perResource } from '../../model/record';
import { actionsSchema } from '../common/actions';
import { isSelected, selectorSchema } from '../common/match';

export const resourceProcessor = defineProcessor({
  type: 'resource',
  schema: z.strictObject({
    attributes: actionsSchema,
    include: selectorSchema.optional(),
    exclude: selectorSchema.optional(),
  }),
  create({ attributes, include, exclude }) {
    const edit = perResource(attributes);
    return {
      process: (record) =>
        isSelected(record, include, exclude) ? { ...record, resource: edit(record.resource) } : record,
    };
  },
});
