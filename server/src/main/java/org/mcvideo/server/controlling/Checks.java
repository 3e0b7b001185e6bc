package org.mcvideo.server.controlling;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.GroupDocument;

/** The controlling function's admission, as lists in the order of TS 24.281. */
final class Checks {
  static final Check<CallRequest> FEATURE_TAGS =
      new Check<>(
          "9.2.2.4.1.1 step 2",
          "feature tags",
          r -> Mcvideo.hasFeatureTags(r.request()),
          Refusal.of(403, "Accept-Contact lacks an MCVideo feature tag"));

  static final Check<CallRequest> MEDIA =
      Check.unless(
          "9.2.2.4.1.1 step 9",
          "media",
          488,
          r -> r.context().mediaFlaw(r.offer(), r.type() != SessionType.PRIVATE));

  /** After {@link #MEDIA}, and for a group after {@link #GROUP}. */
  static final Check<CallRequest> PROTECTION =
      Check.unless("6.6", "protection", 488, CallRequest::protectionFlaw);

  static final Check<CallRequest> INDICATORS =
      new Check<>(
          "6.3.3.1.16",
          "indicators",
          r -> r.type().hasValidIndications(r.info()),
          Warning.INVALID_COMBINATION);

  static final List<Check<CallRequest>> GROUP =
      List.of(
          new Check<>(
              "6.3.5.2", "group exists", r -> r.hosted() != null, Warning.NO_GROUP_DOCUMENT),
          new Check<>(
              "6.3.5.2", "group enabled", r -> !r.document().disabled(), Warning.GROUP_DISABLED));

  private static final List<Check<CallRequest>> MEMBER =
      List.of(
          new Check<>(
              "6.3.5.2",
              "member list complete",
              r -> r.isMember() || !r.document().hasExternalMembers(),
              Warning.GROUP_DOCUMENT_UNAVAILABLE),
          new Check<>("6.3.5.2", "member", CallRequest::isMember, Warning.NOT_A_MEMBER));

  private static final List<Check<CallRequest>> GROUP_TYPE =
      List.of(
          new Check<>(
              "6.3.5.2",
              "session type",
              r ->
                  SessionType.of(r.info()).equals(Optional.of(r.type()))
                      || r.document().isTemporary(),
              r ->
                  Refusal.of(
                      r.type() == SessionType.CHAT ? Warning.IS_CHAT : Warning.IS_PREARRANGED)),
          new Check<>(
              "6.3.5.2",
              "not preconfigured",
              r -> !r.document().preconfiguredOnly(),
              Warning.NO_CALL_ON_PRECONFIGURED));

  private static final Check<CallRequest> MAY_RAISE_EMERGENCY =
      new Check<CallRequest>(
              "6.3.3.1.12.2",
              "emergency authorised",
              Authorisation::emergency,
              PriorityRequests::forbidden)
          .when(CallRequest::raisesEmergency);

  private static final Check<CallRequest> MAY_RAISE_IMMINENT_PERIL =
      new Check<CallRequest>(
              "6.3.3.1.12.5",
              "imminent peril authorised",
              Authorisation::imminentPeril,
              PriorityRequests::forbidden)
          .when(CallRequest::raisesImminentPeril);

  private static final Check<CallRequest> MAY_CANCEL_EMERGENCY =
      new Check<CallRequest>(
              "6.3.3.1.12.4",
              "emergency cancellation authorised",
              Authorisation::cancelEmergency,
              PriorityRequests::forbidden)
          .when(CallRequest::cancelsEmergency);

  /**
   * The test case's text answers false while the state stands, which a client would read as
   * success.
   */
  private static final Check<CallRequest> MAY_CANCEL_IMMINENT_PERIL =
      new Check<CallRequest>(
              "6.3.3.1.12.6",
              "imminent peril cancellation authorised",
              Authorisation::cancelImminentPeril,
              PriorityRequests::forbidden)
          .when(CallRequest::cancelsImminentPeril);

  private static final Check<CallRequest> RESOURCE_PRIORITY =
      new Check<>(
          "9.2.2.4.1.1 step 8",
          "Resource-Priority",
          Checks::resourcePriorityIsEarned,
          Refusal.of(403, "the Resource-Priority is that of a priority call, and this is none"));

  static final List<Check<CallRequest>> PRIORITY =
      List.of(MAY_RAISE_EMERGENCY, MAY_RAISE_IMMINENT_PERIL, RESOURCE_PRIORITY);

  /** An implicit affiliation is for one client, so it needs the client's ID. */
  private static final Check<CallRequest> AFFILIATED_OR_ELIGIBLE =
      new Check<>(
          "9.2.2.4.1.1 step 5",
          "affiliated or eligible",
          r -> r.group().isAffiliated(r.user(), r.client()) || r.client().isPresent(),
          Warning.NOT_AFFILIATED);

  private static final Check<CallRequest> AFFILIATED =
      new Check<>(
          "9.2.1.4.2",
          "affiliated",
          r ->
              r.group().isAffiliated(r.user(), r.client())
                  || ((r.isPriority() || r.document().isTemporary()) && r.client().isPresent()),
          Warning.NOT_AFFILIATED);

  private static final Check<CallRequest> MAY_INITIATE =
      new Check<CallRequest>(
              "9.2.1.4.2",
              "may initiate",
              r -> r.document().allows(r.user(), GroupDocument.Action.INITIATE),
              Warning.MAY_NOT_INITIATE)
          .when(r -> !r.isOngoing());

  private static final Check<CallRequest> MAY_JOIN =
      new Check<CallRequest>(
              "9.2.1.4.2",
              "may join",
              r -> r.document().allows(r.user(), GroupDocument.Action.JOIN),
              Warning.MAY_NOT_JOIN)
          .when(CallRequest::isOngoing);

  private static final Check<CallRequest> ROOM =
      new Check<>(
          "9.2.2.4.1.1 step 11",
          "room",
          r ->
              r.group().call == null
                  ? r.document().limits().participants() > 0
                  : r.group().call.capacity.hasRoomFor(r),
          Warning.TOO_MANY_PARTICIPANTS);

  static final List<Check<CallRequest>> CHAT =
      Check.inOrder(
          List.of(FEATURE_TAGS, INDICATORS),
          GROUP,
          MEMBER,
          GROUP_TYPE,
          List.of(AFFILIATED_OR_ELIGIBLE),
          PRIORITY,
          List.of(
              MEDIA,
              PROTECTION,
              new Check<>(
                  "9.2.2.5.1.8 step 7",
                  "may join chat",
                  r ->
                      r.document().regrouping().temporaryGroup().isEmpty()
                          ? r.document().video()
                          : r.document().allows(r.user(), GroupDocument.Action.JOIN),
                  Warning.MAY_NOT_JOIN_CHAT),
              ROOM));

  static final List<Check<CallRequest>> PREARRANGED =
      Check.inOrder(
          List.of(MEDIA, FEATURE_TAGS, INDICATORS),
          GROUP,
          MEMBER,
          GROUP_TYPE,
          PRIORITY,
          List.of(PROTECTION, AFFILIATED, MAY_INITIATE, MAY_JOIN, ROOM));

  static final List<Check<CallRequest>> REJOIN =
      Check.inOrder(
          List.of(MEDIA, FEATURE_TAGS, INDICATORS),
          MEMBER,
          PRIORITY,
          List.of(PROTECTION, MAY_JOIN, AFFILIATED.when(r -> r.type() != SessionType.CHAT), ROOM));

  /** For a caller of a temporary group whom a constituent group has vouched for. */
  static final List<Check<CallRequest>> VOUCHED =
      Check.inOrder(
          List.of(MEDIA, FEATURE_TAGS, INDICATORS), GROUP, PRIORITY, List.of(PROTECTION, ROOM));

  static final List<Check<CallRequest>> REINVITE =
      List.of(
          INDICATORS,
          MAY_RAISE_EMERGENCY,
          MAY_CANCEL_EMERGENCY,
          RESOURCE_PRIORITY,
          MAY_RAISE_IMMINENT_PERIL,
          MAY_CANCEL_IMMINENT_PERIL,
          MEDIA.when(r -> r.offer().isPresent()));

  static final List<Check<CallRequest>> ALERT =
      Check.inOrder(
          List.of(
              new Check<>(
                  "11.2.3",
                  "service identifier",
                  r -> Mcvideo.hasIcsiTag(r.request()),
                  Refusal.of(403, "Accept-Contact lacks the MCVideo ICSI"))),
          GROUP,
          MEMBER,
          List.of(
              new Check<>(
                  "11.2.3",
                  "not preconfigured",
                  r -> !r.document().preconfiguredOnly(),
                  Warning.NO_ALERT_ON_PRECONFIGURED),
              new Check<CallRequest>(
                      "6.3.3.1.12.1",
                      "alert authorised",
                      Authorisation::alert,
                      PriorityRequests::forbidden)
                  .when(r -> r.info().isTrue(Param.ALERT_IND)),
              MAY_CANCEL_EMERGENCY,
              MAY_CANCEL_IMMINENT_PERIL,
              new Check<CallRequest>(
                      "6.3.3.1.12.3",
                      "alert cancellation authorised",
                      Authorisation::cancelAlert,
                      PriorityRequests::forbidden)
                  .when(r -> r.info().isFalse(Param.ALERT_IND) && !r.cancelsEmergency()),
              AFFILIATED_OR_ELIGIBLE));

  /** The controlling function asks whether one of our members may start its temporary call. */
  static final List<Check<CallRequest>> OPTIONS =
      Check.inOrder(
          List.of(FEATURE_TAGS),
          GROUP,
          MEMBER,
          List.of(
              new Check<>(
                  "9.2.1.5.4",
                  "affiliated",
                  r -> r.group().isAffiliated(r.user(), r.client()),
                  Warning.NOT_AFFILIATED),
              new Check<>(
                  "9.2.1.5.4",
                  "may initiate",
                  r -> r.document().allows(r.user(), GroupDocument.Action.INITIATE),
                  Warning.MAY_NOT_INITIATE)));

  private Checks() {}

  /** A value that is also the normal one says nothing. */
  private static boolean resourcePriorityIsEarned(CallRequest r) {
    Configuration config = r.context().config();
    Urgency state = r.group().priority.level();
    Set<String> earned =
        Stream.of(Urgency.NORMAL, state, r.urgency())
            .map(config::resourcePriority)
            .collect(Collectors.toSet());
    return Stream.of(Urgency.values())
        .noneMatch(
            urgency ->
                r.hasResourcePriority(urgency)
                    && !earned.contains(config.resourcePriority(urgency))
                    && urgency.isAbove(state)
                    && urgency.isAbove(r.urgency()));
  }
}
