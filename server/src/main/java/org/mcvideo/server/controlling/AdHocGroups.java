package org.mcvideo.server.controlling;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Criteria;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.protocol.Warning;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.ResourceList;
import org.mcvideo.xml.config.GroupDocument;
import org.mcvideo.xml.config.Right;
import org.mcvideo.xml.config.ServiceConfiguration;

/**
 * Makes the groups that no document defines: ad hoc groups (TS 24.281 22.4) and the pair of a
 * private call (10.2.2.4). Their calls then run like any other.
 */
final class AdHocGroups {
  static final GroupDocument.Rule EVERYTHING =
      new GroupDocument.Rule(user -> true, Set.of(GroupDocument.Action.values()));

  /** Nothing ranks the members of such a call, so each gets what it offers, up to this. */
  private static final int MEMBER_PRIORITY = 1;

  private static final Check<CallRequest> SUPPORTED =
      new Check<>(
          "22.4.2",
          "ad hoc calls on",
          r -> r.context().config().service().adHocCalls().supported(),
          Warning.ADHOC_UNSUPPORTED);

  private static final List<Check<CallRequest>> AD_HOC =
      List.of(
          Checks.MEDIA,
          Checks.PROTECTION,
          Checks.FEATURE_TAGS,
          Checks.INDICATORS,
          new Check<>(
              "22.4.2",
              "may make ad hoc calls",
              r -> Authorisation.has(r, Right.ADHOC_GROUP_CALL),
              Warning.MAY_NOT_INITIATE_ADHOC),
          SUPPORTED,
          new Check<>(
              "22.4.2",
              "no protection asked",
              r -> !r.info().isTrue(Param.END_TO_END_SECURITY),
              Refusal.notAllowed("end-to-end security being unavailable in an ad hoc call")));

  private static final List<Check<CallRequest>> PRIVATE =
      List.of(
          new Check<>(
              "10.2.2.4",
              "one callee",
              r ->
                  listed(r).size() == 1 && !r.context().identity(listed(r).get(0)).equals(r.user()),
              Warning.NO_CALLED_PARTY),
          Checks.MEDIA,
          Checks.PROTECTION,
          Checks.FEATURE_TAGS,
          Checks.INDICATORS);

  private static final List<Check<CallRequest>> ALERT =
      List.of(
          new Check<>(
              "22.4",
              "service identifier",
              r -> Mcvideo.hasIcsiTag(r.request()),
              Refusal.of(403, "Accept-Contact lacks the MCVideo ICSI")),
          new Check<>(
              "22.4",
              "alert authorised",
              r ->
                  Authorisation.has(
                      r,
                      r.info().isTrue(Param.ADHOC_ALERT_IND)
                          ? Right.ACTIVATE_ADHOC_GROUP_EMERGENCY_ALERT
                          : Right.CANCEL_ADHOC_GROUP_EMERGENCY_ALERT),
              r ->
                  Refusal.forbidden(
                      McvideoInfo.EMPTY.with(
                          Param.ADHOC_ALERT_IND, !r.info().isTrue(Param.ADHOC_ALERT_IND)))),
          SUPPORTED);

  private final Context context;
  private final Map<String, HostedGroup> groups = new HashMap<>();

  /** Each user's outstanding ad hoc alert, which keeps its group in being. */
  private final Map<String, HostedGroup> alerts = new HashMap<>();

  AdHocGroups(Context context) {
    this.context = context;
  }

  int size() {
    return groups.size();
  }

  private static List<String> listed(CallRequest request) {
    return request
        .request()
        .body()
        .get(Bodies.RESOURCE_LIST)
        .map(ResourceList::uris)
        .orElse(List.of());
  }

  void openPrivate(CallRequest request, Consumer<CallRequest> admitted) {
    if (context.admit(request, PRIVATE)) {
      CallRequest complete =
          request.about(
              pair(
                  newId("private"),
                  List.of(request.user(), context.identity(listed(request).get(0)))));
      if (context.admit(complete, Checks.PRIORITY)) {
        admitted.accept(complete);
      }
    }
  }

  private HostedGroup pair(String id, List<String> users) {
    ServiceConfiguration.PrivateCalls calls = context.config().service().privateCalls();
    return new HostedGroup(
        context,
        document(
            id, users, Optional.of(2), timing(calls.maximumDuration(), Optional.of(calls.hang()))),
        SessionType.PRIVATE);
  }

  /** A group that had a priority call or an alert when the server stopped. */
  HostedGroup restore(String id, boolean isPrivate, List<String> members) {
    ServiceConfiguration.AdHocCalls calls = context.config().service().adHocCalls();
    return isPrivate
        ? pair(id, members)
        : groups.computeIfAbsent(
            id,
            key ->
                new HostedGroup(
                    context,
                    document(
                        id,
                        members,
                        Optional.empty(),
                        timing(calls.maximumDuration(), calls.hang())),
                    SessionType.ADHOC));
  }

  void restore(Rows.Alert row) {
    HostedGroup group = restore(row.groupId(), false, row.members());
    group.priority.alerts.restore(row);
    alerts.put(row.userId(), group);
  }

  Optional<HostedGroup> find(String id) {
    return Optional.ofNullable(groups.get(id));
  }

  /** Another node has cancelled the alert. */
  void forgetAlert(HostedGroup group, String owner) {
    alerts.remove(owner, group);
    group.priority.alerts.forget(owner);
    if (group.call != null) {
      group.call.legs().stream()
          .filter(CallLeg::isTrunk)
          .toList()
          .forEach(trunk -> trunk.updates.onChange(Change.cancellingAlert(owner)));
    }
    forgetQuietly(group);
  }

  /** The group's state is another node's to end. */
  void forgetQuietly(HostedGroup group) {
    if (group.call == null && !group.type.isDefinedGroup()) {
      group.priority.adopt(Optional.empty());
      if (group.priority.alerts.all().isEmpty()) {
        groups.remove(group.id(), group);
      }
    }
  }

  Collection<HostedGroup> all() {
    return Collections.unmodifiableCollection(groups.values());
  }

  void openAdHoc(CallRequest request, Consumer<CallRequest> admitted) {
    if (!context.admit(request, AD_HOC)) {
      return;
    }
    Consumer<HostedGroup> proceed =
        group -> {
          CallRequest complete = request.about(group);
          if (context.admit(complete, Checks.PRIORITY)) {
            groups.put(group.id(), group);
            admitted.accept(complete);
          }
        };
    HostedGroup known = groups.get(request.groupId());
    boolean member = known != null && known.document.members().containsKey(request.user());
    if (request.info().isTrue(Param.FOLLOWS_ADHOC_ALERT)) {
      if (context.admit(
          request,
          List.of(
              new Check<>(
                  "22.4.2",
                  "may follow an alert",
                  r ->
                      Authorisation.has(
                          r, Right.TO_SETUP_ADHOC_GROUP_CALL_USING_EMERGENCY_ALERT_ADHOC_GROUP),
                  Warning.MAY_NOT_INITIATE_ADHOC),
              new Check<>(
                  "22.4.2", "alert's group known", r -> member, Warning.NO_ADHOC_PARTICIPANTS)))) {
        proceed.accept(requireNonNull(known));
      }
    } else if (member && listed(request).isEmpty() && !request.info().has(Param.CRITERIA)) {
      proceed.accept(requireNonNull(known));
    } else {
      participants(request, users -> proceed.accept(create(request, users)));
    }
  }

  private HostedGroup create(CallRequest request, Set<String> others) {
    String offered = request.groupId();
    boolean acceptable =
        SipUri.parse(offered).isPresent()
            && context.routing().isOurDomain(offered)
            && !groups.containsKey(offered)
            && context.config().group(offered).isEmpty()
            && !context.config().users().containsKey(offered);
    ServiceConfiguration.AdHocCalls calls = context.config().service().adHocCalls();
    var timing =
        timing(
            calls.maximumDuration(),
            request.info().isTrue(Param.BROADCAST_IND)
                ? calls.broadcastHang().or(calls::hang)
                : calls.hang());
    List<String> users = Stream.concat(Stream.of(request.user()), others.stream()).toList();
    return new HostedGroup(
        context,
        document(acceptable ? offered : newId("adhoc"), users, Optional.empty(), timing),
        SessionType.ADHOC);
  }

  /** The other users that a request names, by list or by criteria; or a refusal. */
  private void participants(CallRequest request, Consumer<Set<String>> found) {
    List<String> listed = listed(request);
    Optional<String> criteria = request.info().get(Param.CRITERIA);
    Consumer<Stream<String>> check =
        named -> {
          Set<String> users =
              named
                  .map(context::identity)
                  .filter(user -> !user.equals(request.user()))
                  .collect(Collectors.toCollection(LinkedHashSet::new));
          if (!request.incoming().isAnswered()
              && context.admit(
                  request,
                  List.of(
                      withinLimit(users.size()),
                      new Check<>(
                          "22.4.2",
                          "participants found",
                          r -> !users.isEmpty() && listed.isEmpty() != criteria.isEmpty(),
                          Warning.NO_ADHOC_PARTICIPANTS)))) {
            found.accept(users);
          }
        };
    if (criteria.isPresent() && listed.isEmpty()) {
      search(request, criteria.get(), check);
    } else {
      check.accept(listed.stream());
    }
  }

  /** The limit counts the users called, without the caller. */
  private Check<CallRequest> withinLimit(int others) {
    return new Check<>(
        "22.4.2",
        "participant limit",
        r -> others <= context.config().service().adHocCalls().maxParticipants(),
        Warning.TOO_MANY_ADHOC_PARTICIPANTS);
  }

  /** Asks the terminating functions, which know who is there and where. */
  private void search(CallRequest request, String text, Consumer<Stream<String>> found) {
    Criteria criteria;
    try {
      criteria = Criteria.parse(text);
    } catch (IllegalArgumentException e) {
      context.refuse(
          request,
          "22.4.2",
          Printable.of(e.getMessage()),
          Refusal.of(Warning.NO_ADHOC_PARTICIPANTS));
      return;
    }
    List<Destination> functions = context.routing().ownTerminating();
    List<List<String>> answers = new ArrayList<>();
    Runnable conclude =
        () -> {
          if (answers.size() == functions.size()) {
            found.accept(
                answers.stream()
                    .flatMap(List::stream)
                    .filter(
                        user ->
                            criteria.matchesGroups(
                                group ->
                                    context
                                        .config()
                                        .group(context.identity(group))
                                        .flatMap(
                                            document -> document.member(context.identity(user)))
                                        .isPresent())));
          }
        };
    McvideoInfo info =
        McvideoInfo.EMPTY
            .with(Param.REQ_TYPE, Mcvideo.USER_LIST_REQUEST)
            .with(Param.CRITERIA, text)
            .with(Param.CALLING_USER_ID, request.user());
    for (Destination function : functions) {
      context
          .agent()
          .send(
              context
                  .request("MESSAGE", context.identities().controlling(), function.uri())
                  .plus(Mcvideo.ACCEPT_CONTACT)
                  .withPart(Bodies.INFO, info),
              function.hop(),
              response -> {
                answers.add(
                    Bodies.lenient(response, Bodies.RESOURCE_LIST)
                        .map(ResourceList::uris)
                        .orElse(List.of()));
                conclude.run();
              });
    }
    conclude.run();
  }

  /** A re-INVITE with new criteria, or with entries marked method=INVITE or method=BYE (22.4.6). */
  void modify(CallRequest request, Runnable accept) {
    List<String> entries = listed(request);
    if (request.type() != SessionType.ADHOC
        || (entries.isEmpty() && !request.info().has(Param.CRITERIA))) {
      accept.run();
    } else if (!Authorisation.has(request, Right.TO_MODIFY_ADHOC_GROUP_CALL_PARTICIPANTS_INFO)) {
      context.refuse(request, "22.4.6", "may modify", Refusal.of(Warning.MAY_NOT_MODIFY_ADHOC));
    } else if (request.info().has(Param.CRITERIA)) {
      participants(request, users -> replaceMembers(request, users, users, accept));
    } else {
      Map<Boolean, List<String>> byRemoval =
          entries.stream()
              .collect(
                  Collectors.partitioningBy(
                      uri -> uri.matches("(?i).*[;?&]method=BYE\\b.*"),
                      Collectors.mapping(
                          uri -> context.identity(uri.replaceFirst("(?i)[;?&]method=\\w+", "")),
                          Collectors.toList())));
      Set<String> added = new LinkedHashSet<>(byRemoval.getOrDefault(false, List.of()));
      Set<String> others = new LinkedHashSet<>(request.document().members().keySet());
      others.addAll(added);
      byRemoval.getOrDefault(true, List.of()).forEach(others::remove);
      others.remove(request.user());
      if (context.admit(request, List.of(withinLimit(others.size())))) {
        replaceMembers(request, others, added, accept);
      }
    }
  }

  private void replaceMembers(
      CallRequest request, Set<String> others, Set<String> toInvite, Runnable accept) {
    HostedGroup group = request.group();
    GroupCall call = requireNonNull(group.call);
    group.document =
        document(
            group.id(),
            Stream.concat(Stream.of(request.user()), others.stream()).toList(),
            Optional.empty(),
            group.document.timing());
    group.priority.save();
    List.copyOf(call.legs()).stream()
        .filter(leg -> !group.document.members().containsKey(leg.user))
        .forEach(call::drop);
    call.invitations.members(
        toInvite.stream().filter(others::contains).flatMap(group::devices).toList());
    accept.run();
  }

  /** An ad hoc emergency alert makes a group, which a call can then be for. */
  void onAlert(CallRequest request) {
    if (!context.admit(request, ALERT)) {
      return;
    }
    if (request.info().isTrue(Param.ADHOC_ALERT_IND)) {
      participants(
          request,
          users -> {
            HostedGroup group = create(request, users);
            groups.put(group.id(), group);
            group.priority.alerts.raise(
                Change.raising(
                    request.user(),
                    Urgency.NORMAL,
                    McvideoInfo.EMPTY.with(Param.ALERT_IND, true),
                    request.position()),
                Source.MEMBER);
            // A user has one ad hoc alert, so those who are not in the new one are told that theirs
            // has ended.
            Optional.ofNullable(alerts.put(request.user(), group))
                .ifPresent(
                    old ->
                        endAlert(
                            old,
                            request.user(),
                            "",
                            device -> !group.document.members().containsKey(device.user())));
            announce(request, group);
          });
      return;
    }
    HostedGroup group = alerts.get(request.alertOwner());
    if (group == null || !group.document.members().containsKey(request.user())) {
      context.refuse(request, "22.4", "alert outstanding", Refusal.of(Warning.NO_GROUP_DOCUMENT));
    } else {
      alerts.remove(request.alertOwner());
      group.priority.alerts.cancel(request.alertOwner(), request.user());
      announce(request, group);
      forgetIfUnused(group);
    }
  }

  private void announce(CallRequest request, HostedGroup group) {

    McvideoInfo indication =
        request
            .info()
            .only(Param.ADHOC_ALERT_IND, Param.ORIGINATED_BY)
            .with(Param.SESSION_TYPE, SessionType.ADHOC.toString());
    McvideoInfo alert =
        indication
            .only(Param.ORIGINATED_BY)
            .with(Param.ALERT_IND, indication.isTrue(Param.ADHOC_ALERT_IND));
    group.messages.notifyOthers(
        Change.raising(request.user(), Urgency.NORMAL, alert, request.position()),
        indication,
        device -> true);
    request.incoming().respond(200);
    group.messages.receipt(request, indication.with(Param.ADHOC_ALERT_IND_RCVD, true));
  }

  /** An operator's cancellation; false if there is no such alert. */
  boolean cancelAlert(HostedGroup group, String owner, String by) {
    if (!alerts.remove(owner, group)) {
      return false;
    }
    endAlert(group, owner, by, device -> true);
    return true;
  }

  private void endAlert(
      HostedGroup group, String owner, String by, Predicate<HostedGroup.Device> told) {
    group.priority.alerts.cancel(owner, by);
    group.messages.notifyOthers(
        Change.cancellingAlert(owner),
        McvideoInfo.EMPTY.with(Param.ADHOC_ALERT_IND, false).with(Param.ORIGINATED_BY, owner),
        told);
    forgetIfUnused(group);
  }

  void forgetIfUnused(HostedGroup group) {
    if (group.call == null && !group.type.isDefinedGroup() && !alerts.containsValue(group)) {
      groups.remove(group.id(), group);
      group.priority.cancelAll("");
    }
  }

  private String newId(String kind) {
    return "sip:"
        + kind
        + "-"
        + Syntax.randomToken()
        + "@"
        + SipUri.parse(context.identities().controlling()).orElseThrow().host();
  }

  private static GroupDocument.Timing timing(
      Optional<Duration> maximumDuration, Optional<Duration> hang) {
    return new GroupDocument.Timing(
        Optional.empty(), true, Optional.empty(), maximumDuration, hang, hang);
  }

  private static GroupDocument document(
      String id, List<String> users, Optional<Integer> transmitters, GroupDocument.Timing timing) {
    Map<String, GroupDocument.Member> members = new LinkedHashMap<>();
    users.forEach(
        user ->
            members.put(
                user,
                new GroupDocument.Member(
                    user, MEMBER_PRIORITY, MEMBER_PRIORITY, "", false, false)));
    return new GroupDocument(
        id,
        "",
        true,
        true,
        false,
        false,
        false,
        members,
        false,
        List.of(EVERYTHING),
        new GroupDocument.Limits(transmitters, Integer.MAX_VALUE, 1, 0),
        timing,
        GroupDocument.Regrouping.NONE,
        GroupDocument.Protection.NONE);
  }
}
