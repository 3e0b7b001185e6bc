package org.mcvideo.test.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.mcvideo.media.call.Urgency;

/** Follows each authorised emergency: it is granted in time, and everyone hears of it. */
final class Emergencies {
  private static final int LIMIT = 3000;

  /**
   * A cancellation that was asked for this recently may still be on its way, and meet a new
   * emergency.
   */
  private static final int CROSSING = 5000;

  private static final class Press {
    final Device device;
    final boolean alert;
    final long at;

    /** Since when the server has had it and no living emergency has been in its way; -1 before. */
    long waitingSince = -1;

    boolean accepted;
    boolean settled;
    boolean wasGranted;

    Press(Device device, boolean alert, long at) {
      this.device = device;
      this.alert = alert;
      this.at = at;
    }
  }

  private final World world;
  private final World.Layout layout;
  private final Simulation.Tally tally;
  private final List<Press> presses = new ArrayList<>();
  private long cancelledAt = Long.MIN_VALUE / 2;

  Emergencies(World world, World.Layout layout, Simulation.Tally tally) {
    this.world = world;
    this.layout = layout;
    this.tally = tally;
  }

  void press(Device device, boolean alert) {
    if (device.mayRaise()) {
      presses.add(new Press(device, alert, world.clock.millis()));
    }
    device.raise(Urgency.EMERGENCY, alert);
  }

  void onCancel() {
    cancelledAt = world.clock.millis();
  }

  private Stream<Press> open(Device device) {
    return presses.stream().filter(press -> press.device == device && !press.settled);
  }

  void onRequestArrived(Device from) {
    open(from)
        .filter(press -> press.waitingSince < 0)
        .forEach(press -> press.waitingSince = world.clock.millis());
  }

  void onAccepted(Device from) {
    open(from).filter(press -> press.waitingSince >= 0).forEach(press -> press.accepted = true);
  }

  /** A user whose emergency fails presses again, and the time goes on running. */
  void onFailed(Device device) {
    open(device)
        .filter(press -> !press.accepted)
        .findFirst()
        .ifPresent(
            press ->
                world.clock.after(
                    100,
                    () -> {
                      if (press.settled || press.accepted || !device.ready) {
                        return;
                      }
                      if (device.isCalling()) {
                        onFailed(device);
                      } else {
                        world.network.note(() -> "*** " + device.name() + " presses again");
                        device.raise(Urgency.EMERGENCY, press.alert);
                      }
                    }));
  }

  /** Call it at each step of the clock. */
  void check() {
    long now = world.clock.millis();
    for (Press press : presses) {
      Device device = press.device;
      if (press.settled) {
        continue;
      }
      if (device.gaveUpAt >= press.at
          || cancelledAt > press.at - CROSSING
          || device.home.failedAt >= 0
          || device.controller.failedAt >= 0) {
        press.settled = true;
      } else if (device.granted && press.accepted) {
        press.settled = true;
        press.wasGranted = true;
        tally.granted(now - press.waitingSince);
      } else if (press.waitingSince >= 0 && livingEmergencies(device) >= layout.slots()) {
        press.waitingSince = now;
      } else if (now - (press.waitingSince < 0 ? press.at : press.waitingSince) > LIMIT) {
        throw new AssertionError(device.name() + "'s emergency was not granted within 3 s");
      }
    }
  }

  private long livingEmergencies(Device except) {
    return world.devices.stream()
        .filter(
            other ->
                other != except
                    && other.granted
                    && other.home.isAlive()
                    && other.controller.isAlive())
        .filter(other -> presses.stream().anyMatch(press -> press.device == other))
        .count();
  }

  /** For the emergencies that still stand, by the raiser's name. */
  void checkReach(List<Device> living, Predicate<Site> serves) {
    for (Press press : presses) {
      if (!press.wasGranted
          || cancelledAt > press.at - CROSSING
          || press.device.controller.failedAt >= 0
          || press.device.home.failedAt >= 0) {
        continue;
      }
      if (press.device.group.equals(world.city.id(layout.temporary()))
          && press.device.gaveUpAt >= press.at) {
        continue; // A temporary group's state ends with its call.
      }
      assertThat(press.device.controller.group(press.device.group).priority())
          .as("%s's emergency stands", press.device.name())
          .isEqualTo("emergency");
      for (Device member : living) {
        // A temporary group's state ends with its call, which may be before the member is back.
        boolean missed =
            member.bootedAt > press.at
                && !member.group.equals(press.device.group)
                && press.device.leftAt >= press.at;
        // It leaves a constituent with that group's own call, and is then not told a second time.
        boolean told =
            member.heardEarlier.contains(press.device.id)
                && !member.controller.group(member.group).priority().equals("emergency");
        if (member != press.device
            && !missed
            && !told
            && (member.group.equals(press.device.group) || serves.test(member.controller))) {
          assertThat(member.knowledge.raisers)
              .as("emergencies that %s has heard of", member.name())
              .contains(press.device.id);
          tally.reached();
        }
      }
    }
  }
}
