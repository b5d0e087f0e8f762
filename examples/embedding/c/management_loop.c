/* Manages a simulated stock: each year it surveys, refits the model that ../save_model.py wrote,
 * and sets the catch from the estimates.
 * usage: management_loop FILE */

#include <math.h>
#include <plaice/plaice.h>
#include <stdio.h>
#include <stdlib.h>

enum { YEARS = 40, KNOWN = 25 };

static void check(plaice_handle* model, plaice_status status) {
  if (status == PLAICE_OK) return;
  fprintf(stderr, "%s\n", plaice_message(model));
  plaice_free(model);
  exit(1);
}

/* A factor with a log-scale standard deviation of `sd`. */
static double noise(double sd) {
  double total = -6;
  for (int k = 0; k < 12; ++k) total += rand() / (double)RAND_MAX;
  return exp(sd * total);
}

int main(int argc, char** argv) {
  double catches[YEARS], index[YEARS], biomass[YEARS], biomass_se[YEARS], fmsy;
  plaice_handle* model = plaice_new();
  check(model, plaice_load(model, argc > 1 ? argv[1] : "stock.plaice"));
  check(model, plaice_estimate(model, "catch", catches, YEARS));
  check(model, plaice_estimate(model, "index", index, YEARS));
  check(model, plaice_estimate(model, "biomass", biomass, YEARS));

  double truth = biomass[KNOWN];
  printf("year    truth estimate       se    catch\n");
  for (int year = KNOWN; year < YEARS; ++year) {
    index[year] = truth * noise(0.1);
    check(model, plaice_set_data(model, "index", index, YEARS));
    check(model, plaice_set_data(model, "catch", catches, YEARS));
    check(model, plaice_fit(model));
    check(model, plaice_estimate(model, "biomass", biomass, YEARS));
    check(model, plaice_se(model, "biomass", biomass_se, YEARS));
    check(model, plaice_estimate(model, "fmsy", &fmsy, 1));

    catches[year] = fmsy * (biomass[year] - biomass_se[year]);
    printf("%4d %8.1f %8.1f %8.1f %8.1f\n", year, truth, biomass[year], biomass_se[year],
           catches[year]);
    truth = (truth + 0.5 * truth * (1 - truth / 1000) - catches[year]) * noise(0.05);
  }
  plaice_free(model);
  return 0;
}
